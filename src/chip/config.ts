/** The machine's parameters. The defaults are thesis Table 6.1, where it gives one. */
import { z } from 'zod';
import { isPowerOfTwo } from '../common/bits.js';
import { DremError } from '../common/errors.js';
import { closest } from '../common/suggest.js';
import { printable } from '../common/text.js';

const CONFIG_VERSION = 1;
export const MAX_WAYS = 64;
const KIB = 2 ** 10;
const MIB = 2 ** 20;

type Setting = z.ZodDefault<z.ZodNumber>;

function ranged(
  fallback: number,
  min: number,
  max: number,
  kind: string,
  test: (n: number) => boolean,
): Setting {
  const error = `${kind} from ${min} to ${max}`;
  return z
    .number({ error })
    .refine((value) => value >= min && value <= max && test(value), { error })
    .default(fallback);
}

const whole = (fallback: number, min: number, max: number): Setting =>
  ranged(fallback, min, max, 'a whole number', Number.isInteger);
const real = (fallback: number, min: number, max: number): Setting =>
  ranged(fallback, min, max, 'a number', () => true);
const binary = (fallback: number, min: number, max: number): Setting =>
  ranged(fallback, min, max, 'a power of two', (value) => Number.isInteger(value) && isPowerOfTwo(value));
const latency = (cycles: number, min = 0): Setting => whole(cycles, min, 10_000);

function group<Shape extends Record<string, Setting>>(
  shape: Shape,
): z.ZodPrefault<z.ZodObject<Shape, z.core.$strict>> {
  const object = z.strictObject(shape, { error: `a group of the keys ${Object.keys(shape).join(', ')}` });
  return object.prefault({} as z.input<typeof object>);
}

type CacheKey = 'sizeBytes' | 'ways' | 'hitLatencyCycles' | 'missLatencyCycles';

function cache(
  kib: number,
  maxBytes: number,
  ways: number,
  hit: number,
  miss: number,
): Record<CacheKey, Setting> {
  return {
    sizeBytes: whole(kib * KIB, 16, maxBytes),
    ways: whole(ways, 1, MAX_WAYS),
    hitLatencyCycles: latency(hit, 1),
    missLatencyCycles: latency(miss, 1),
  };
}

const schema = z.strictObject(
  {
    version: z.literal(CONFIG_VERSION, { error: `${CONFIG_VERSION}` }).default(CONFIG_VERSION),
    frequencyGHz: real(5, 0.001, 100),
    issueWidth: whole(4, 1, 16),
    execution: group({
      multiplyCycles: latency(2, 1),
      divideCycles: latency(12, 1),
      floatCycles: latency(1, 1),
      floatDivideCycles: latency(12, 1),
    }),
    lineBytes: binary(32, 16, 256),
    l1d: group(cache(16, MIB, 4, 2, 2)),
    l1i: group(cache(32, MIB, 2, 1, 1)),
    l2: group(cache(512, 64 * MIB, 8, 10, 14)),
    bus: group({ latencyCycles: latency(10), bandwidthGBps: real(50, 0.1, 10_000) }),
    memoryBus: group({ latencyCycles: latency(15), bandwidthGBps: real(10, 0.1, 10_000) }),
    memory: group({ latencyCycles: latency(470) }),
    bloom: group({ bits: binary(4096, 2, MIB), hashes: whole(4, 1, 8) }),
    iFifo: group({ entries: whole(512, 1, 8192) }),
    // One access can depend on all 15 other leaders.
    mFifo: group({ entries: whole(128, 16, 65_536) }),
    storeBuffer: group({ entries: whole(32, 1, 256), drainCycles: latency(40), bypass: whole(1, 0, 1) }),
    quantumCycles: whole(1000, 1, 100_000),
    jitterCycles: whole(3, 0, 1000),
    os: group({
      syscallCycles: whole(200, 1, 1_000_000),
      switchCycles: whole(500, 0, 1_000_000),
      timesliceCycles: whole(250_000, 1000, 1_000_000_000),
    }),
    limits: group({
      memoryBytes: whole(768 * MIB, MIB, 768 * MIB),
      threads: whole(1024, 1, 4096),
      openFiles: whole(1024, 8, 65_536),
      tmpBytes: whole(256 * MIB, 0, 1024 * MIB),
    }),
  },
  { error: 'a JSON object' },
);

type Plain<Value> = { [Key in keyof Value]: Value[Key] };
export type Config = Plain<z.output<typeof schema>>;
/** Any part of a configuration. */
export type ConfigOverrides = Plain<z.input<typeof schema>>;

const isGroup = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const DEFAULT_CONFIG: Config = schema.parse({});

/** Every setting, such as `l1d.sizeBytes`. */
const CONFIG_KEYS: readonly string[] = Object.entries(DEFAULT_CONFIG).flatMap(([key, value]) =>
  isGroup(value) ? Object.keys(value).map((member) => `${key}.${member}`) : [key],
);

/** Applies partial configurations over the defaults, later ones winning, and checks the result. */
export function resolveConfig(...layers: unknown[]): Config {
  const merged = layers.reduce(merge, {});
  const result = schema.safeParse(merged, { reportInput: true });
  if (!result.success) throw explain(result.error.issues[0]);
  const config = result.data;
  for (const name of ['l1d', 'l1i', 'l2'] as const) checkGeometry(name, config);
  return config;
}

/** A key may be written as a path: `{ "l1d.ways": 2 }` means `{ "l1d": { "ways": 2 } }`. */
function merge(base: unknown, layer: unknown): unknown {
  if (layer === undefined || !isGroup(base)) return base;
  if (!isGroup(layer)) return layer;
  const merged = new Map(Object.entries(base));
  for (const [path, value] of Object.entries(layer)) {
    const dot = path.indexOf('.');
    const key = dot < 0 ? path : path.slice(0, dot);
    const nested = dot < 0 ? value : { [path.slice(dot + 1)]: value };
    const earlier = merged.get(key);
    if (nested !== undefined)
      merged.set(key, isGroup(nested) && isGroup(earlier) ? { ...earlier, ...nested } : nested);
  }
  return Object.fromEntries(merged);
}

function explain(issue: z.core.$ZodIssue): DremError {
  const shown = (text: string): string => printable(text.length > 60 ? `${text.slice(0, 60)}...` : text);
  if (issue.code === 'unrecognized_keys') {
    const unknown = issue.input?.[issue.keys[0]];
    const member = isGroup(unknown) ? Object.keys(unknown).slice(0, 1) : [];
    const key = [...issue.path, issue.keys[0], ...member].join('.');
    const guess = closest(key, CONFIG_KEYS);
    const remedy = `${guess ? `Did you mean ${guess}? ` : ''}\`drem config\` lists the keys.`;
    return new DremError(`The configuration has no key "${shown(key)}".`, remedy);
  }
  const key = issue.path.join('.') || 'The configuration';
  const value = shown(typeof issue.input === 'number' ? String(issue.input) : JSON.stringify(issue.input));
  if (key === 'version' && typeof issue.input === 'number') {
    return new DremError(
      `The configuration is in format version ${value}, and this drem reads version ${CONFIG_VERSION}.`,
      'Upgrade drem, or start from the output of `drem config`.',
    );
  }
  const quoted = typeof issue.input === 'string' && /^\s*[\d.]+\s*$/.test(issue.input);
  return new DremError(
    `${key} cannot be ${value}.`,
    `It must be ${issue.message}${quoted ? ', without quotes' : ''}.`,
  );
}

function checkGeometry(name: 'l1d' | 'l1i' | 'l2', config: Config): void {
  const { sizeBytes, ways } = config[name];
  const setBytes = ways * config.lineBytes;
  if (sizeBytes % setBytes === 0 && isPowerOfTwo(sizeBytes / setBytes)) return;
  const nearest = setBytes * 2 ** Math.max(0, Math.round(Math.log2(sizeBytes / setBytes)));
  throw new DremError(
    `${name}.sizeBytes cannot be ${sizeBytes} with ${ways} ways of ${config.lineBytes}-byte lines.`,
    `The number of sets must be a power of two: try ${nearest}.`,
  );
}
