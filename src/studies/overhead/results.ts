/**
 * The format of results.json, which every later release must still open: a new field must be
 * optional, and unknown ones are ignored. It holds no dates or host names, so that the same sweep
 * gives the same file however it was run.
 */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { readDocument } from '../../common/document.js';

export const RESULTS_VERSION = 1;
export const RESULTS_FILE = 'results.json';

/** What the destination access of a dependency is part of. */
export const SHARING_KINDS = ['locks', 'barriers', 'data'] as const;
export type SharingKind = (typeof SHARING_KINDS)[number];

const count = z.number().nonnegative();
const numbersByName = z.record(z.string(), z.number());

const sharing = z.object({ dependencies: count, softStalls: count, hardStalls: count, stallCycles: count });

const replayCosts = z.object({
  locks: sharing,
  barriers: sharing,
  data: sharing,
  rendezvous: z.object({ count, stallCycles: count }),
});

const measurement = z.object({
  cycles: z.number().positive(),
  /** These three are the leaders'. */
  instructions: count,
  l1Accesses: count,
  l1Misses: count,
  l2Reads: count,
  l2Misses: count,
  busSlots: count,
  memoryMegabytesPerSecond: count,
  /** Summed over a replica's cores. */
  cyclesByCause: z.object({ leader: numbersByName, follower: numbersByName }),
  /** Null unless the mode is `drem`. */
  replay: replayCosts.nullable(),
});

const run = z.object({
  workload: z.string(),
  mode: z.string(),
  pairs: z.int().positive(),
  seed: count,
  /** Its values of the swept hardware keys. */
  settings: numbersByName,
  /** Only in a sweep of several. */
  memoryModel: z.string().optional(),
  /** `ok`, `failed` for a status other than 0, `error` if drem could not run it, or the report's outcome. */
  status: z.string(),
  problem: z.string().nullable(),
  warnings: z.array(z.string()),
  /** Null unless the status is `ok`. */
  measurement: measurement.nullable(),
  /** Its extra cycles as a fraction of the same run's in each of these modes, where that was measured. */
  overhead: z.object({ single: z.number().nullable(), redundant: z.number().nullable() }),
});

const workload = z.object({
  name: z.string(),
  /** The thesis's application to show beside it. */
  counterpart: z.string().nullable(),
  command: z.array(z.string()),
  /** Of the program. */
  sha256: z.string(),
});

const recorderRun = z.object({
  workload: z.string(),
  /** As `drem record --recorder` takes it, or `M-FIFO` for DREM's own traffic. */
  recorder: z.string(),
  problem: z.string().nullable(),
  /** Null if there was a problem. `statistics` are the recorder's own. */
  log: z
    .object({ instructions: count, bytes: count, compressedBytes: count.nullable(), statistics: z.unknown() })
    .nullable(),
});

const recorderResults = z.object({
  suite: z.string(),
  pairs: z.int().positive(),
  seed: count,
  memoryModel: z.string(),
  runs: z.array(recorderRun),
});

const results = z.object({
  version: z.literal(RESULTS_VERSION),
  /** `build` is a digest of the simulator's code. */
  drem: z.object({ version: z.string(), build: z.string() }),
  suite: z.string(),
  /** As it was asked for. A program that cannot have it gets a warning. */
  diversity: z.string(),
  /** Present if every mode was asked to be strict. */
  strict: z.boolean().optional(),
  /** Several are separated by commas. */
  memoryModel: z.string(),
  /** Every hardware key that was not swept, such as `l1d.sizeBytes`. */
  config: numbersByName,
  workloads: z.array(workload),
  runs: z.array(run),
  /** Only if race recorders were compared. */
  recorders: recorderResults.optional(),
});

export type Sharing = z.output<typeof sharing>;
export type ReplayCosts = z.output<typeof replayCosts>;
export type Measurement = z.output<typeof measurement>;
export type RunResult = z.output<typeof run>;
export type RecorderRun = z.output<typeof recorderRun>;
export type RecorderResults = z.output<typeof recorderResults>;
export type Results = z.output<typeof results>;

/** `path` is a results file, or the folder that holds one. */
export function readResults(path: string): Results {
  return readDocument(isFolder(path) ? join(path, RESULTS_FILE) : path, {
    what: 'results file',
    version: RESULTS_VERSION,
    schema: results,
    maxMiB: 64,
    remedy: `Give a ${RESULTS_FILE} that \`drem bench\` wrote.`,
  });
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
