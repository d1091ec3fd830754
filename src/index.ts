/** The library. docs/library.md describes it. */
export type { AttackOptions, AttackResult } from './attacks/attack.js';
export { bundledScenario, bundledScenarios } from './attacks/bundled.js';
export { readScenario } from './attacks/scenario-file.js';
export type { Plan as AttackPlan, Scenario, Verdict } from './attacks/scenario.js';
export { checkers, faults } from './tools/checkers/catalog.js';
export { DremError } from './common/errors.js';
export { bundledGuest } from './common/package-files.js';
export { record, replay, run, runAttack, start } from './library/entry-points.js';
export type { Mode } from './chip/chip.js';
export { resolveConfig, type Config, type ConfigOverrides } from './chip/config.js';
export type { MemoryModel } from './chip/core.js';
export type { Finding } from './machine/findings.js';
export type { RunState } from './machine/lifecycle.js';
export type { RunOptions } from './machine/options.js';
export type { Probe, ProbeEvents } from './machine/hooks/probe.js';
export type { AdoptionsReport } from './machine/report/adoptions.js';
export type { Counters } from './machine/report/counters.js';
export type { DivergenceReport } from './machine/report/divergence.js';
export type { Report } from './machine/report/report.js';
export type { Run } from './machine/run.js';
export type { Tool } from './machine/hooks/tool.js';
export { monitors } from './tools/monitors/catalog.js';
export type { Leak, LeakPolicy } from './os/leaks.js';
export { cacheEventHandlers, ecmon } from './tools/recorders/ecmon/ecmon.js';
export type { CacheEvent } from './tools/recorders/ecmon/events.js';
export type { HostHandler } from './tools/recorders/ecmon/host-handlers.js';
export { replayAlone } from './tools/recorders/offline-smt/solo-replay.js';
export type { Recorded, RecordOptions } from './tools/recorders/record.js';
export { Recording } from './tools/recorders/recording.js';
export type { Replayed, ReplayOptions } from './tools/recorders/replay/replay.js';

export type { Client, ClientOptions, ClientStatus } from '../server/client/client.js';
export { connect } from '../server/client/connect.js';
export {
  PROTOCOL_VERSION,
  type FrameOf,
  type RunEvent,
  type ServerFrame,
} from '../server/protocol/events.js';
export type { RunPicture } from '../server/protocol/picture.js';
export type { Request as ServerRequest } from '../server/protocol/requests.js';
