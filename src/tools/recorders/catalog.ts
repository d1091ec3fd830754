/** The race recorders, by name. */
import { DremError } from '../../common/errors.js';
import type { MemoryModel } from '../../chip/core.js';
import { fromSpec, type SpecOf } from '../../machine/hooks/tool-spec.js';
import { BUS_LOG } from './bus-log/bus-log.js';
import { CORERACER } from './coreracer/coreracer.js';
import { ECMON } from './ecmon/recorder.js';
import { OFFLINE_SMT } from './offline-smt/offline-smt.js';
import type { Recorder, RecorderKind } from './recorder.js';
import { RTR } from './rtr/rtr.js';

const ROWS = [CORERACER, RTR, BUS_LOG, ECMON, OFFLINE_SMT] as const;
export const RECORDERS: readonly RecorderKind[] = ROWS;
export type RecorderSpec = SpecOf<typeof ROWS>;
export const DEFAULT_RECORDER: string = CORERACER.name;

/** The recorder that a specification names. */
export function recorderFrom(spec: string | RecorderSpec): Recorder {
  return fromSpec('recorder', spec, RECORDERS);
}

export function checkMemoryModel({ name, refusesTso }: Recorder, memoryModel: MemoryModel | undefined): void {
  if (memoryModel !== 'tso' || refusesTso === undefined) return;
  throw new DremError(
    `${name} cannot record under total store order: ${refusesTso}.`,
    `Use --memory-model sc, or the recorder ${DEFAULT_RECORDER}.`,
  );
}

/** The specification that gives a recorder with these settings. */
export function specOf(name: string, settings: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(settings).map(([key, value]) => `${key}=${value}`);
  return pairs.length > 0 ? `${name}:${pairs.join(',')}` : name;
}
