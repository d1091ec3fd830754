/** Hardware that pushes each finite structure to its edge. No result may depend on which one runs. */
import type { ConfigOverrides } from '../../src/index.js';

export const TINY = { l1d: { sizeBytes: 512 }, mFifo: { entries: 16 } };

const PRESETS = {
  default: {},
  'tiny, with very small filters': { ...TINY, bloom: { bits: 8, hashes: 2 } },
  // False hits cause rendezvous, which would hide a dependency that the recorder missed.
  'tiny, with very large filters': { ...TINY, bloom: { bits: 2 ** 18 } },
  'an I-FIFO of one entry': { iFifo: { entries: 1 } },
  'an I-FIFO of five entries': { ...TINY, iFifo: { entries: 5 } },
  'a long I-FIFO and a short M-FIFO': { iFifo: { entries: 8192 }, mFifo: { entries: 16 } },
  'a direct-mapped L1': { l1d: { sizeBytes: 256, ways: 1 } },
  'an L1 of one set': { l1d: { sizeBytes: 128, ways: 4 } },
  'an L1 of one line': { l1d: { sizeBytes: 32, ways: 1 }, mFifo: { entries: 16 } },
  '16-byte lines': { lineBytes: 16, l1d: { sizeBytes: 1024 } },
  '256-byte lines': { lineBytes: 256, l1d: { sizeBytes: 2048, ways: 2 } },
  'a quantum of one cycle': { quantumCycles: 1 },
  'short timeslices': { os: { timesliceCycles: 1000, switchCycles: 20, syscallCycles: 10 } },
  'heavy jitter': { ...TINY, jitterCycles: 300 },
} satisfies Record<string, ConfigOverrides>;

export interface HardwarePreset {
  readonly name: string;
  readonly config: ConfigOverrides;
}

/** Each has little guest memory, which makes a machine quick to build. */
export const HARDWARE_PRESETS: readonly HardwarePreset[] = Object.entries(PRESETS).map(([name, config]) => ({
  name,
  config: { ...config, limits: { memoryBytes: 2 ** 22 } },
}));

/** Consecutive seeds take the presets in turn. */
export const presetFor = (seed: number) => HARDWARE_PRESETS[seed % HARDWARE_PRESETS.length];

const STORE_BUFFERS = {
  'the default store buffer': {},
  'a store buffer that every store waits in': { bypass: 0 },
  'a store buffer of one entry': { entries: 1 },
  'a slow store buffer': { drainCycles: 2000 },
  'a short, slow store buffer that every store waits in': { entries: 3, drainCycles: 500, bypass: 0 },
} satisfies Record<string, ConfigOverrides['storeBuffer']>;

/** Their number shares no factor with that of the presets, so seeds reach every combination. */
export function storeBufferFor(seed: number) {
  const all = Object.entries(STORE_BUFFERS);
  const [name, storeBuffer] = all[seed % all.length];
  return { name, storeBuffer };
}
