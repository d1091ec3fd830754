/** Running the programs beside these tests under monitors. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunOptions } from '../../../src/index.js';
import type { Finding, FindingNote } from '../../../src/machine/findings.js';
import { monitors } from '../../../src/tools/monitors/catalog.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../../support/guest.js';

export const SMALL_MEMORY = { limits: { memoryBytes: 2 ** 25 } };

/** All of a list in a long sweep, and otherwise those that `isSample` picks. */
export const sampled = <Item>(items: readonly Item[], isSample: (item: Item, index: number) => boolean) =>
  items.filter((item, index) => process.env.DREM_SEEDS || isSample(item, index));

/** Builds each program once. Call it while the suite is being declared. */
export function builder(sources: string) {
  const [folder, built] = [scratchFolder(), new Map<string, string>()];
  return (name: string, ...flags: string[]) => {
    const own = join(folder, `build${flags.join('')}`);
    mkdirSync(own, { recursive: true });
    if (!built.has(own + name)) built.set(own + name, compileWithGlibc(join(sources, name), own, flags));
    return built.get(own + name)!;
  };
}

/** Builds each program once for the host, and gives what Valgrind says of a run. Call it while the suite is being declared. */
export function valgrindOn(sources: string, ...options: string[]) {
  const [folder, built] = [scratchFolder(), new Set<string>()];
  return (source: string, ...args: string[]) => {
    const program = join(folder, source.split('.')[0]);
    const flags = ['-O2', '-g', '-w', '-pthread', join(sources, source), '-o', program];
    if (!built.has(source)) execFileSync(source.endsWith('.c') ? 'gcc' : 'g++', flags);
    built.add(source);
    const command = ['-q', '--read-inline-info=no', ...options, program, ...args];
    return spawnSync('valgrind', command, { encoding: 'utf8' }).stderr.replace(/^==\d+== /gm, '');
  };
}

/** `specs` are separated by spaces. */
export const runMonitored = (specs: string, options: RunOptions) =>
  runGuest({ mode: 'single', ...options, tools: monitors(...specs.split(' ')) });

/** Its report alone, from a machine that is quick to set up. */
export async function monitored(
  specs: string,
  program: string,
  args: string[],
  options: Partial<RunOptions> = {},
) {
  return (await runMonitored(specs, { program, args, config: SMALL_MEMORY, ...options })).report;
}

/** The names that a source file's `CASE` macro defines. */
export const casesIn = (source: string) =>
  [...readFileSync(source, 'utf8').matchAll(/^CASE\((\w+)\)/gm)].map(([, name]) => name);

export const symbolsOf = (note: FindingNote | undefined) =>
  note?.backtrace?.map(({ symbol }) => symbol) ?? [];

/** The innermost function of the program's own, which alone has line numbers. */
export const ownFunction = (note: FindingNote | undefined) =>
  note?.backtrace?.find(({ file }) => file)?.symbol;

export const summarise = (findings: readonly Finding[]) =>
  findings.map((each) => `${each.kind} in ${ownFunction(each)}`);
