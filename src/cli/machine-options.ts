/** The command-line options that choose a machine, shared by the commands that run one. */
import type { Command } from 'commander';
import { DremError } from '../common/errors.js';
import { readJsonFile } from '../common/json-file.js';
import { parseNumber, printable } from '../common/text.js';
import { MODES } from '../chip/chip.js';
import { resolveConfig, type Config, type ConfigOverrides } from '../chip/config.js';
import { MEMORY_MODELS } from '../chip/core.js';
import { ENGINES, MAX_PAIRS, type RunOptions } from '../machine/options.js';
import { LEAK_POLICIES } from '../os/leaks.js';
import { DEFAULT_DIVERSITY, DIVERSITIES } from '../os/loader/layout.js';

export interface ConfigFlags {
  readonly config?: string;
  readonly set?: string[];
}

type MachineChoices = Pick<
  RunOptions,
  'mode' | 'pairs' | 'seed' | 'diversity' | 'strict' | 'leaks' | 'trust' | 'memoryModel' | 'engine'
>;
export type MachineFlags = ConfigFlags & MachineChoices;

export const SYSROOT_OPTION = [
  '-L, --sysroot <dir>',
  "where ld.so and the libraries are, and Debian's programs",
] as const;

/** Parses an option that may be given several times. */
export function repeated<Value>(
  parse: (text: string) => Value,
): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

export function numeric(what: string): (text: string) => number {
  return (text) => parseNumber(what, text);
}

/** Splits NAME=VALUE. */
export function assignment(flag: string, text: string, example: string): [name: string, value: string] {
  const at = text.indexOf('=');
  if (at < 1)
    throw new DremError(
      `${flag} "${printable(text)}" has no name or no "=".`,
      `Write it as ${flag} ${example}.`,
    );
  return [text.slice(0, at), text.slice(at + 1)];
}

export function addConfigOptions(command: Command): Command {
  return command
    .option('--config <file>', 'read hardware parameters from a JSON file')
    .option('--set <key=value>', 'set one hardware parameter; repeatable', repeated(String));
}

export function addMachineOptions(command: Command): Command {
  command
    .option('--mode <mode>', `${MODES.join(', ')} (default: drem)`)
    .option('--pairs <n>', `core pairs, 1 to ${MAX_PAIRS} (default: 4)`, numeric('--pairs'))
    .option(
      '--seed <n>',
      'decides layout, timing jitter and guest randomness (default: 1)',
      numeric('--seed'),
    )
    .option('--diversity <kind>', `${DIVERSITIES.join(', ')} (default: ${DEFAULT_DIVERSITY})`)
    .option('--strict', 'make any difference between the replicas an alarm, as the thesis does')
    .option(
      '--leaks <policy>',
      `when bytes that leave the program differ: ${LEAK_POLICIES.join(', ')} (default: stop)`,
    )
    .option(
      '--trust <name>',
      "a function or library in which followers always go their leaders' way; repeatable",
      repeated(String),
    )
    .option('--memory-model <model>', `${MEMORY_MODELS.join(', ')} (default: sc)`)
    .option('--engine <engine>', `${ENGINES.join(', ')} (default: the fastest that serves)`);
  return addConfigOptions(command);
}

/** `base` is what a command changes in the defaults. */
export function configFrom({ config, set = [] }: ConfigFlags, base?: ConfigOverrides): Config {
  const settings = set.map((text) => {
    const [key, value] = assignment('--set', text, 'l1d.sizeBytes=32768');
    return { [key.trim()]: numeric(printable(key))(value) };
  });
  return resolveConfig(
    base,
    config === undefined ? undefined : readJsonFile(config, 'configuration'),
    ...settings,
  );
}

export function machineFrom(flags: MachineFlags): MachineChoices & { config: Config } {
  const { mode, pairs, seed, diversity, strict, leaks, trust, memoryModel, engine } = flags;
  return {
    mode,
    pairs,
    seed,
    diversity,
    strict,
    leaks,
    trust,
    memoryModel,
    engine,
    config: configFrom(flags),
  };
}
