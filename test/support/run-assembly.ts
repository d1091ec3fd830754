/** Running a few lines of assembly on the whole machine, and reading back the registers that they print. */
import type { Probe, ProbeEvents, RunOptions } from '../../src/index.js';
import { elfFromAssembly } from './elf.js';
import { runGuest } from './guest.js';
import { syscall } from './linux.js';

export type Options = Omit<RunOptions, 'program'>;

export const EXIT = syscall('exit_group', 0);

/** Writes registers to standard output, eight bytes each. */
export const print = (...registers: string[]) =>
  `${registers.map((register, i) => `sd ${register}, ${8 * (i - registers.length)}(sp)`).join('; ')}
  ${syscall('write', 1, `sp+${-8 * registers.length}`, 8 * registers.length)}`;

/** Runs `body` this many times, counting in s11. `name` labels the loop. */
export const repeat = (name: string, times: number, body: string) =>
  `li s11, ${times}\n${name}: ${body}\naddi s11, s11, -1; bnez s11, ${name}`;

/** Execution starts at the first line. */
export const programOf = (source: string) => elfFromAssembly(`_start:\n${source}`);

/** `words` is standard output as signed 64-bit numbers. */
export async function runAssembly(source: string, options: Options = {}) {
  const config = { limits: { memoryBytes: 2 ** 23 }, ...options.config };
  // Assembly often takes `.data` for a page boundary, which its ELF file does not declare.
  const result = await runGuest({ program: programOf(source), diversity: 'page', ...options, config });
  const { bytes } = result;
  const words = Array.from({ length: bytes.length >> 3 }, (_, i) => Number(bytes.readBigInt64LE(8 * i)));
  return { ...result, words };
}

/** A probe that keeps the events of the given names. */
export function collect<Name extends keyof ProbeEvents>(...names: Name[]) {
  const events = Object.fromEntries(names.map((name) => [name, [] as unknown[]]));
  const probe: Probe = Object.fromEntries(
    names.map((name) => [name, (event: unknown) => void events[name].push(event)]),
  );
  return { probe, events: events as { [Key in Name]: ProbeEvents[Key][] } };
}
