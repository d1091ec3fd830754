/** `drem sysroot`: Debian's riscv64 packages, unpacked into a folder. */
import type { Command } from 'commander';

export interface SysrootFlags {
  readonly out: string;
  readonly suite: string;
  readonly mirror?: string;
}

export function addSysrootCommand(parent: Command): void {
  parent
    .command('sysroot')
    .description('build a Debian riscv64 sysroot that holds the packages named')
    .argument('<packages...>', 'Debian packages; what they depend on comes too')
    .requiredOption('--out <dir>', 'the folder to make, which must not hold anything yet')
    .option('--suite <name>', 'the release of Debian', 'trixie')
    .option('--mirror <url>', "where to get the packages (default: the Debian mirror of this machine's apt)")
    .addHelpText(
      'after',
      "\nExample:\n  drem sysroot --out debian python3\n  drem run -L debian python3 -c 'print(6 * 7)'",
    )
    .action(async (packages: string[], flags: SysrootFlags) =>
      (await import('./sysroot-build.js')).buildSysroot(packages, flags),
    );
}
