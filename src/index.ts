/** The library. docs/library.md describes it. */
export type { AttackOptions, AttackResult } from './attacks/attack.js';
export { bundledScenario, bundledScenarios } from './attacks/bundled.js';
export { readScenario } from './attacks/scenario-file.js';
export type { Plan as AttackPlan, Scenario, Verdict } from './attacks/scenario.js';
export { bundledGuest } from './common/package-files.js';
export { record, replay, run, runAttack, start } from './library/entry-points.js';
export type { Mode } from './chip/chip.js';
export { resolveConfig, type Config, type ConfigOverrides } from './chip/config.js';
export type { MemoryModel } from './chip/core.js';
export type { RunState } from './machine/lifecycle.js';
export type { EngineName, RunOptions } from './machine/options.js';
export type { AdoptionsReport } from './machine/report/adoptions.js';
export type { Counters } from './machine/report/counters.js';
export type { CrashReport } from './machine/report/crash.js';
export type { BlockedThread } from './machine/report/deadlock.js';
export type { DivergenceReport } from './machine/report/divergence.js';
export type { Report } from './machine/report/report.js';
export type { Run } from './machine/run.js';
export type { Input, Output } from './os/files/services.js';
export type { Diversity } from './os/loader/layout.js';
export type { Leak, LeakPolicy } from './os/leaks.js';
export type { Recorded, RecordOptions } from './tools/recorders/record.js';
export { Recording } from './tools/recorders/recording.js';
export type { Replayed, ReplayOptions } from './tools/recorders/replay/replay.js';

export * from './library/client.js';
export * from './library/tools.js';
