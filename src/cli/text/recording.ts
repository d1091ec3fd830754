/** A recording in words. Everything in a file is escaped, since anyone may have written it. */
import { formatTable } from '../../common/table.js';
import { counted, grouped, hex, printable } from '../../common/text.js';
import { baseOf } from '../../os/loader/layout.js';
import { specOf } from '../../tools/recorders/catalog.js';
import type { Contents, StreamSize } from '../../tools/recorders/inspect.js';
import type { Recorded } from '../../tools/recorders/record.js';

const LABEL_COLUMNS = 12;

const figure = (value: number): string =>
  Number.isInteger(value) ? grouped(value) : String(+value.toPrecision(3));

export function describeRecorded({ path, sizeBytes, log }: Recorded): string {
  const rate = `${figure(log.bytesPerKiloInstruction)} per thousand instructions`;
  return `wrote ${printable(path)}: ${counted(sizeBytes, 'byte')}, with a race log of ${grouped(log.logBytes)} before deflation, or ${rate}`;
}

export function describeContents(contents: Contents): string[] {
  const { program, interpreter, recorder, mode, pairs, layout } = contents;
  const binary = ({ path, sha256 }: NonNullable<typeof interpreter>): string => `${path}, SHA-256 ${sha256}`;
  const roles = mode === 'single' ? (['leader'] as const) : (['leader', 'follower'] as const);
  const rows = {
    recording: `${contents.path}: format ${contents.version}, ${counted(contents.sizeBytes, 'byte')}, checksums good`,
    command: contents.argv.join(' '),
    program: `${binary(program)}${program.embedded ? ', embedded' : ''}`,
    linker: interpreter && `${binary(interpreter)}, embedded`,
    machine: `mode ${mode}, ${counted(pairs, mode === 'single' ? 'core' : 'pair')}, ${contents.memoryModel.toUpperCase()}, ${contents.diversity} diversity`,
    image: roles.map((role) => `${role} at ${hex(baseOf(layout.image[role]))}`).join(', '),
    run: `${counted(contents.instructions, 'instruction')} of ${counted(contents.threads, 'thread')}`,
    ending: `${contents.outcome}, with status ${contents.exitCode}`,
    visits: show(contents.visits),
    recorder: specOf(recorder.name, recorder.settings),
  };
  return [
    ...Object.entries(rows).flatMap(([label, text]) =>
      text ? label.padEnd(LABEL_COLUMNS) + printable(text) : [],
    ),
    ...Object.entries(contents.statistics ?? {}).map(([name, value]) =>
      printable(`${''.padEnd(LABEL_COLUMNS)}${name}: ${show(value)}`),
    ),
    '',
    streamTable(contents.streams),
  ];
}

/** Figures in one line, two levels deep. */
function show(value: unknown, depth = 2): string {
  if (typeof value === 'number') return figure(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (depth === 0) return '...';
  const members = Object.entries(value).map(([name, member]) => `${name}=${show(member, depth - 1)}`);
  return members.join(', ') || 'none';
}

/** Streams that differ only in their cores' numbers share a row. */
function streamTable(streams: readonly StreamSize[]): string {
  const families = new Map<string, StreamSize[]>();
  for (const stream of streams) {
    const family = stream.name.replace(/\d+/g, 'N');
    families.set(family, [...(families.get(family) ?? []), stream]);
  }
  const rows = [...families].map(([family, members]) => [
    members.length > 1 ? family : members[0].name,
    grouped(members.length),
    ...(['sizeBytes', 'storedBytes'] as const).map((key) =>
      grouped(members.reduce((sum, each) => sum + each[key], 0)),
    ),
  ]);
  const figures = ['count', 'bytes', 'in the file'].map((title) => ({ title, align: 'right' as const }));
  return formatTable([{ title: 'stream' }, ...figures], rows);
}
