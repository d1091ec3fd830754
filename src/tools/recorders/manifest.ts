/** The two MessagePack values of a recording: its header, which describes the machine, and its trailer, which says how the run ended. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { printable } from '../../common/text.js';
import { OFFSET_UNIT_BYTES } from '../../fifo/checks.js';
import { Adoptions } from '../../follower/adoptions.js';
import { CHECKPOINTS } from '../../leader/flight-recorder.js';
import { MODES, type Mode } from '../../chip/chip.js';
import { MEMORY_MODELS } from '../../chip/core.js';
import { MAX_PAIRS } from '../../machine/options.js';
import { PAGE_BYTES } from '../../memory/frames.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { DIVERSITIES } from '../../os/loader/layout.js';

/** The names of the streams that are not a recorder's. */
export const STREAMS = {
  header: 'header',
  trailer: 'trailer',
  program: 'program',
  libraries: 'libraries',
  visits: (core: number) => `visits/${core}`,
  outcomes: (core: number) => `outcomes/${core}`,
  memory: (replica: number) => `memory/${replica}`,
  log: (name: string) => `log/${name}`,
} as const;

export const sha256 = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

/** How many replicas a leader's log can replay. Unordered followers race on their own. */
export const replicasOf = (mode: Mode): number => (mode === 'drem' || mode === 'redundant' ? 2 : 1);

const count = z.int().min(0);
const address = count.max(ADDRESS_LIMIT);
/** Text that is shown as it is. */
const plain = z.string().transform(printable);
const digest = z.string().regex(/^[\da-f]{64}$/);

const placement = z.object({
  start: address.multipleOf(OFFSET_UNIT_BYTES),
  shiftBytes: count.max(PAGE_BYTES),
});
const region = z.object({ sizeBytes: address, leader: placement, follower: placement });
const binary = z.object({ path: z.string(), sizeBytes: count, sha256: digest });

export const HEADER = z.object({
  recorder: z.object({ name: z.string(), settings: z.record(z.string(), z.string()) }),
  /** `path` is as the user gave it, and `location` is absolute. */
  program: binary.extend({ location: z.string(), embedded: z.boolean() }),
  interpreter: binary.nullable(),
  argv: z.array(z.string()).min(1),
  mode: z.enum(MODES),
  pairs: z.int().min(1).max(MAX_PAIRS),
  memoryModel: z.enum(MEMORY_MODELS),
  diversity: z.enum(DIVERSITIES),
  strict: z.boolean().default(true),
  layout: z.object({ image: region, heap: region, libraries: region, anonymous: region, stack: region }),
  config: z.unknown(),
});
export type Header = z.infer<typeof HEADER>;

const place = z.looseObject({
  pc: plain,
  symbol: z.string().nullable(),
  demangled: z.string().optional(),
  offset: z.int().nullable(),
  mapping: z.string().nullable(),
  instruction: plain.nullable(),
  file: z.string().nullable(),
  line: z.number().nullable(),
});
const backtrace = z.array(place.extend({ guessed: z.boolean() }));
const note = z.looseObject({ message: z.string(), backtrace: backtrace.optional() });
const outcome = z.enum(['exited', 'signalled', 'diverged', 'limit', 'deadlocked', 'interrupted', 'flagged']);
const status = count.max(255);
const divergenceKind = z.enum(['jump', 'branch', 'address', 'fault', 'syscall-argument', 'syscall-data']);

/** The recorded run's report. The parts that replay shows are checked, and the rest is passed on. */
const report = z.looseObject({
  outcome,
  exitCode: status,
  ending: z.looseObject({ outcome, exitCode: status }),
  instructions: z.looseObject({ leader: count }),
  os: z.looseObject({ threads: count }),
  limit: z.enum(['instructions', 'memory']).nullable(),
  crash: place
    .extend({
      signal: plain,
      thread: count,
      cause: plain.nullable(),
      backtrace,
      history: z.array(place).optional(),
      jump: place.nullish(),
      summary: z.string().nullish(),
    })
    .nullable(),
  deadlock: z
    .array(place.extend({ thread: count, syscall: plain, waitsFor: z.string(), backtrace }))
    .nullable(),
  divergence: z
    .looseObject({
      kind: divergenceKind,
      pair: count,
      thread: count,
      assessment: z.enum(['attack', 'address-dependent', 'race']),
      summary: z.string(),
      detail: z.string(),
      remedy: z.string().nullish(),
      block: z
        .object({ address: plain, sizeBytes: count, allocatedAt: place, freedAt: place.nullable() })
        .optional(),
      leader: place,
      follower: place,
      at: place,
      history: z.array(z.looseObject({ leader: place, follower: place })).min(1),
      backtrace,
      registers: z.array(
        z.looseObject({ name: plain, leader: plain, follower: plain.nullable(), corrupted: z.boolean() }),
      ),
      leadInstructions: count,
      input: z.array(z.object({ register: plain, notes: z.array(note) })).optional(),
    })
    .nullable(),
  // A recording of version 1 has none of these four.
  strict: z.boolean().default(true),
  adoptions: z
    .looseObject({
      arithmetic: count,
      mixing: count,
      comparisons: count,
      addresses: count,
      arguments: count,
      places: z.array(place.extend({ count })),
    })
    .default({ ...new Adoptions().byRule, places: [] }),
  leaks: z.array(z.looseObject({ syscall: plain, bytes: count, count })).default([]),
  trusted: z.array(place.extend({ name: z.string(), count })).default([]),
  findings: z.array(z.looseObject({ tool: plain, kind: plain, message: z.string(), count })),
  tools: z.record(z.string(), z.unknown()),
});

/** Where one core of one replica stood at the end. */
const finalCore = z.object({
  instructions: count,
  /** The instruction number of the oldest store that never left its buffer. */
  uncommittedFrom: count.nullable(),
  digest: count,
});

export const TRAILER = z.object({
  /** For each pair, its leader and any follower that can be replayed. */
  cores: z.array(z.array(finalCore)),
  visits: z.record(plain, count),
  /** What replay needs to reach the divergence again. */
  scene: z
    .object({
      /** The kernel found it, and not the follower's check. */
      inKernel: z.boolean(),
      leaderTrapped: z.boolean(),
      /** The instruction counts at which the leader's flight recorder had copies of its registers. */
      checkpoints: z.array(count).max(CHECKPOINTS),
    })
    .nullable(),
  report,
});
export type Trailer = z.infer<typeof TRAILER>;
