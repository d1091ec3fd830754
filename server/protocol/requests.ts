/** The frames that a client sends. Unknown keys are refused, so no request can carry a host path. */
import { z } from 'zod';
import { SIZES } from '../../src/studies/overhead/workloads.js';
import { MODES } from '../../src/chip/chip.js';
import { MEMORY_MODELS } from '../../src/chip/core.js';
import { MAX_PAIRS } from '../../src/machine/options.js';
import { DIVERSITIES } from '../../src/os/loader/layout.js';

const name = z.string().max(100);
const count = z.number().int().nonnegative();

const speed = z.union([z.enum(['full', 'auto']), z.number().min(1)], {
  error: 'expected "full", "auto" or at least 1 cycle a second',
});

/** Simulated cycles in a second of real time. `auto` starts slowly and gathers pace. */
export type Speed = z.infer<typeof speed>;

/** A request that has an `id` is answered by an `ok` or an `error` with that `id`. */
const any = { id: count.optional() };
/** Without `run`, a request is about the run that this connection last started. */
const aboutRun = { ...any, run: name.optional() };

const start = z
  .strictObject({
    type: z.literal('start'),
    ...any,
    scenario: name.optional(),
    workload: name.optional(),
    size: z.enum(SIZES).optional(),
    mode: z.enum(MODES).optional(),
    pairs: count.min(1).max(MAX_PAIRS).optional(),
    seed: count.optional(),
    diversity: z.enum(DIVERSITIES).optional(),
    strict: z.boolean().optional(),
    memoryModel: z.enum(MEMORY_MODELS).optional(),
    /** Names from the catalog, with commas between them: a request holds no arrays. */
    monitors: name.optional(),
    /** For a scenario: the replica whose addresses the input holds, and the seed whose layout those are from. */
    aim: z.enum(['leader', 'follower']).optional(),
    knownSeed: count.optional(),
    speed: speed.optional(),
    paused: z.boolean().optional(),
  })
  .refine(({ scenario, workload }) => (scenario === undefined) !== (workload === undefined), {
    error: 'give either a scenario or a workload',
  })
  .refine(({ scenario, aim, knownSeed }) => scenario !== undefined || (aim ?? knownSeed) === undefined, {
    error: 'aim and knownSeed are for a scenario',
  });

const controls = [
  z.strictObject({ type: z.enum(['pause', 'resume', 'stop']), ...aboutRun }),
  // An `exact` step moves the run's clock by just that much. Any other moves the cores by at least that much.
  z.strictObject({
    type: z.literal('step'),
    ...aboutRun,
    cycles: count.min(1),
    exact: z.boolean().optional(),
  }),
  z.strictObject({ type: z.literal('speed'), ...aboutRun, speed }),
  z.strictObject({
    type: z.literal('input'),
    ...aboutRun,
    data: z.union([z.string(), z.instanceof(Uint8Array)], { error: 'expected text or bytes' }).optional(),
    end: z.boolean().optional(),
  }),
] as const;

const request = z.discriminatedUnion('type', [
  start,
  ...controls,
  z.strictObject({ type: z.enum(['list', 'matrix']), ...any }),
  // With `follow`, the results are sent again whenever their file changes.
  z.strictObject({ type: z.literal('benchmark'), ...any, follow: z.boolean().optional() }),
  // Without `run`, these two are about every run, present and future.
  z.strictObject({ type: z.enum(['subscribe', 'unsubscribe']), ...any, run: name.optional() }),
]);

export type Request = z.infer<typeof request>;
export type StartRequest = z.infer<typeof start>;
/** What to run and on what machine, without the pace. */
export type Choices = Omit<StartRequest, 'type' | 'id' | 'speed' | 'paused'>;
export type Control = z.infer<(typeof controls)[number]>;

/** The request, or what is wrong with it. */
export function parseRequest(frame: unknown): Request | string {
  const { data, error } = request.safeParse(frame);
  if (data) return data;
  const [{ path, message }] = error.issues;
  return path.length > 0 ? `${path.join('.')}: ${message}` : message;
}

/** The `id` of a frame that may be no valid request. */
export function idOf(frame: unknown): number | undefined {
  return z.object(any).safeParse(frame).data?.id;
}
