/** The nine workloads that ship with drem. Each is run as `program SIZE THREADS`. */
import { readFileSync } from 'node:fs';
import { bundledGuest, packageFile } from '../../common/package-files.js';
import type { Application } from './thesis.js';

/** A few million instructions, the thesis's inputs, and about a billion instructions. */
export const SIZES = ['quick', 'standard', 'large'] as const;
export type Size = (typeof SIZES)[number];

export interface BundledWorkload {
  readonly name: string;
  readonly program: string;
  /** The thesis's application with the same algorithm and pattern of sharing. */
  readonly counterpart: Application;
  readonly sizes: Readonly<Record<Size, number>>;
}

type Table = Record<string, Pick<BundledWorkload, 'counterpart' | 'sizes'>>;
const TABLE = JSON.parse(readFileSync(packageFile('guests', 'workloads.json'), 'utf8')) as Table;

export const BUNDLED_WORKLOADS: readonly BundledWorkload[] = Object.entries(TABLE).map(([name, row]) => ({
  name,
  program: bundledGuest(name),
  ...row,
}));
