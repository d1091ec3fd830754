/** Running the programs beside these tests under monitors. */
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunOptions } from '../../src/index.js';
import type { Finding, FindingNote } from '../../src/machine/findings.js';
import { monitors } from '../../src/monitors/catalog.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../support/guest.js';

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
