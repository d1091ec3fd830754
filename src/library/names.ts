/** The names that the library's functions take. The compiler refuses a list that lacks one of its type's, or has another. */
import type { AttackOptions } from '../attacks/attack.js';
import type { RunOptions } from '../machine/options.js';
import type { Probe } from '../machine/hooks/probe.js';
import type { RecordOptions } from '../tools/recorders/record.js';
import type { ReplayOptions } from '../tools/recorders/replay/replay.js';

export const namesOf = <Type>(names: Record<keyof Type, 1>): string[] => Object.keys(names);

// prettier-ignore
export const RUN_OPTIONS = namesOf<RunOptions>({
  program: 1, args: 1, argv0: 1, env: 1, mode: 1, pairs: 1, seed: 1, diversity: 1, memoryModel: 1, engine: 1,
  config: 1, maxInstructions: 1, sysroot: 1, cwd: 1, allowRead: 1, allowWrite: 1, publish: 1, stdin: 1, stdout: 1,
  stderr: 1, probes: 1, tools: 1, onFinding: 1, onWarning: 1, strict: 1, leaks: 1, trust: 1,
});

export const RECORD_OPTIONS = [
  ...RUN_OPTIONS,
  ...namesOf<Omit<RecordOptions, keyof RunOptions>>({ output: 1, recorder: 1, embedProgram: 1, checkLog: 1 }),
];

// prettier-ignore
export const REPLAY_OPTIONS = namesOf<ReplayOptions>({
  recording: 1, program: 1, recorder: 1, onEnd: 1, followers: 1, scheduleSeed: 1, probes: 1, stdout: 1, stderr: 1,
});

// prettier-ignore
export const ATTACK_OPTIONS = namesOf<AttackOptions>({
  mode: 1, pairs: 1, seed: 1, diversity: 1, memoryModel: 1, engine: 1, config: 1, sysroot: 1, maxInstructions: 1,
  probes: 1, onWarning: 1, aim: 1, knownSeed: 1, monitors: 1, stdout: 1, stderr: 1, strict: 1, leaks: 1, trust: 1,
});

// prettier-ignore
export const PROBE_EVENTS = namesOf<Probe>({
  retire: 1, loadPerformed: 1, storeRetired: 1, storeCommitted: 1, kernelAccess: 1, busRequest: 1, snoop: 1, fill: 1,
  eviction: 1, dependency: 1, rendezvous: 1, stall: 1, syscall: 1, contextSwitch: 1, threadCreated: 1,
  threadExited: 1, output: 1,
});
