/** `drem monitors profile`. */
import { run } from '../../machine/run.js';
import { monitors } from '../../tools/monitors/catalog.js';
import type { Profile } from '../../tools/monitors/memprofile/memprofile.js';
import { withExecutable } from '../compile.js';
import { machineFrom, type MachineFlags } from '../machine-options.js';
import { describeProfile } from '../text/profile.js';
import { describeEnding } from '../text/summary.js';
import { STDIN, print, say } from '../terminal.js';

export interface ProfileFlags extends MachineFlags {
  readonly top?: number;
  readonly sysroot?: string;
}

export async function profileCommand(path: string, args: string[], flags: ProfileFlags): Promise<void> {
  const tools = monitors(flags.top === undefined ? 'memprofile' : `memprofile:top=${flags.top}`);
  const report = await withExecutable(path, (program) =>
    run({ ...machineFrom(flags), ...program, args, sysroot: flags.sysroot, stdin: STDIN, tools }),
  );
  if (report.exitCode !== 0) say(describeEnding(report)[0]);
  print(describeProfile(report.tools.memprofile as Profile));
  process.exitCode = report.exitCode;
}
