/** `drem/tools`: the bundled tools, and all that is needed to write another. */
export type { Role } from '../chip/replica.js';
export { DremError } from '../common/errors.js';
export type { Finding, FindingNote, Observation } from '../machine/findings.js';
export type {
  AccessEvent,
  CoreEvent,
  DataEvent,
  KernelAccessEvent,
  LineEvent,
  Probe,
  ProbeEvents,
  RetireEvent,
  ThreadEvent,
} from '../machine/hooks/probe.js';
export { Halt, type Attachment, type Tool, type ToolHost } from '../machine/hooks/tool.js';
export type { Machine, Outcome } from '../machine/machine.js';
export type { BacktraceFrame } from '../machine/report/places.js';
export { checkers, type CheckerSpec } from '../tools/checkers/catalog.js';
export { faults, type FaultSpec } from '../tools/faults/catalog.js';
export { monitors, type MonitorSpec } from '../tools/monitors/catalog.js';
export type { RecorderSpec } from '../tools/recorders/catalog.js';
export { cacheEventHandlers, ecmon, type EcmonSpec } from '../tools/recorders/ecmon/ecmon.js';
export type { CacheEvent } from '../tools/recorders/ecmon/events.js';
export type { HostHandler } from '../tools/recorders/ecmon/host-handlers.js';
export { replayAlone } from '../tools/recorders/offline-smt/solo-replay.js';
export type { Recorder } from '../tools/recorders/recorder.js';
export type { LogStatistics } from '../tools/recorders/recording-tool.js';
