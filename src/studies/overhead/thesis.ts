/**
 * The numbers that chapter 6 of the thesis prints, to be shown beside ours. Nothing is computed from
 * them. It gives Figures 6.1 to 6.3 only as plots, so there are no overheads of single applications.
 */

export const APPLICATIONS = [
  'barnes',
  'fft',
  'fmm',
  'lu',
  'ocean',
  'radiosity',
  'radix',
  'raytrace',
  'water-nsq',
] as const;
export type Application = (typeof APPLICATIONS)[number];

export const isApplication = (name: string | null): name is Application =>
  APPLICATIONS.includes(name as Application);

export const THESIS = {
  /** The number of leader cores in its tables. */
  pairs: 16,
  redundancyOverhead: 0.22,
  replayOverhead: 0.0043,
  /** The share of dependencies that stall a follower (section 6.3). */
  stallShare: { locks: 0.66, barriers: 0.65, data: 0.19 },
} as const;

type MemoryRow = readonly [
  l1MissPercent: number,
  l2MissPercent: number,
  megabytesPerSecond: number,
  redundantL2MissPercent: number,
  predictedMegabytesPerSecond: number,
  increase: number,
];

export const TABLE_6_3: Readonly<Record<Application, MemoryRow>> = {
  fft: [4.2, 98, 6397, 99, 13434, 2.1],
  ocean: [10.6, 93, 6092, 96, 13402, 2.2],
  radix: [7.2, 64, 4078, 78, 11418, 2.8],
  raytrace: [3.9, 40, 2392, 68, 8133, 3.4],
  barnes: [2.2, 16, 786, 30, 3065, 3.9],
  fmm: [0.4, 57, 834, 78, 2252, 2.7],
  lu: [0.3, 78, 808, 93, 1858, 2.3],
  'water-nsq': [1.5, 38, 578, 52, 1792, 3.1],
  radiosity: [0.6, 48, 456, 55, 1048, 2.3],
};

type Cost = readonly [dependenciesPerMillion: number, stallsPerMillion: number, delay: number];

interface ReplayRow {
  readonly locks: Cost;
  readonly barriers: Cost;
  readonly data: Cost;
  readonly rendezvous: readonly [perMillion: number, delay: number];
}

/** Without its counts of lock and barrier calls. */
// prettier-ignore
export const TABLE_6_4: Readonly<Record<Application, ReplayRow>> = {
  barnes:      { locks: [1357,  933, 301], barriers: [   2,   1, 1893], data: [  88,   16, 641], rendezvous: [ 33,  667] },
  fft:         { locks: [ 191,  137, 662], barriers: [ 115,  68,  649], data: [ 168,   72, 302], rendezvous: [ 34,  860] },
  fmm:         { locks: [  47,   37,  82], barriers: [   4,   2, 1770], data: [  66,   24, 134], rendezvous: [  6,  910] },
  lu:          { locks: [   2,    1, 595], barriers: [  10,   6,  205], data: [ 259,   40,  64], rendezvous: [  1,  832] },
  ocean:       { locks: [ 435,  310, 370], barriers: [1088, 710, 1390], data: [8159, 1216, 237], rendezvous: [117, 1024] },
  radiosity:   { locks: [1968,  952, 175], barriers: [   2,   1,  306], data: [5164, 1414, 628], rendezvous: [  6,  467] },
  radix:       { locks: [  37,   25, 518], barriers: [  25,  18,  858], data: [ 280,   24, 319], rendezvous: [120, 2303] },
  raytrace:    { locks: [3243, 2416, 266], barriers: [   0,   0,   30], data: [3656,  630, 128], rendezvous: [ 78, 1272] },
  'water-nsq': { locks: [ 288,  184, 571], barriers: [  14,   9, 1170], data: [1673,  342, 142], rendezvous: [  2, 1850] },
};
