/** `drem monitors profile`. */
import { formatTable } from '../../common/table.js';
import { counted, grouped } from '../../common/text.js';
import { run } from '../../machine/run.js';
import { monitors } from '../../monitors/catalog.js';
import type { Profile } from '../../monitors/memprofile/memprofile.js';
import { withExecutable } from '../compile.js';
import { machineFrom, type MachineFlags } from '../machine-options.js';
import { print } from '../showcase.js';
import { describeEnding } from '../summary.js';
import { say } from '../terminal.js';

export interface ProfileFlags extends MachineFlags {
  readonly top?: number;
  readonly sysroot?: string;
}

const STDIN = 0;

export async function profileCommand(path: string, args: string[], flags: ProfileFlags): Promise<void> {
  const tools = monitors(flags.top === undefined ? 'memprofile' : `memprofile:top=${flags.top}`);
  const report = await withExecutable(path, (program) =>
    run({ ...machineFrom(flags), ...program, args, sysroot: flags.sysroot, stdin: STDIN, tools }),
  );
  if (report.exitCode !== 0) say(describeEnding(report)[0]);
  print(describeProfile(report.tools.memprofile as Profile));
  process.exitCode = report.exitCode;
}

export function describeProfile({ loads, stores, words, hottestWords, hottestObjects }: Profile): string {
  const counts = ['Reads', 'Writes'].map((title) => ({ title, align: 'right' }) as const);
  return [
    `${counted(loads, 'load')} and ${counted(stores, 'store')} touched ${counted(words, 'word')} of 4 bytes.`,
    formatTable(
      [{ title: 'Object' }, { title: 'Words', align: 'right' }, ...counts],
      hottestObjects.map((each) => [each.place, ...[each.words, each.reads, each.writes].map(grouped)]),
    ),
    formatTable(
      [{ title: 'Word' }, { title: 'Place' }, ...counts],
      hottestWords.map(({ address, place, reads, writes }) => [
        address,
        place,
        grouped(reads),
        grouped(writes),
      ]),
    ),
  ].join('\n\n');
}
