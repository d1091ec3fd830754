/** Numbers as the reports print them. One that was not measured is a dash. */
import { counted, grouped } from '../../../common/text.js';
import { describeSettings, type Point } from '../runs.js';

const ABSENT = '–';

type Formatter = (value: number | undefined) => string;

const orAbsent =
  (format: (value: number) => string): Formatter =>
  (value) =>
    value !== undefined && Number.isFinite(value) ? format(value) : ABSENT;

export const whole = orAbsent(grouped);
export const fixed = (digits: number): Formatter =>
  orAbsent((value) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, ''));
export const percent = (digits: number): Formatter => orAbsent((value) => `${fixed(digits)(value * 100)}%`);

/** A rate that may be well under one. */
export const rate = orAbsent((value) => (value > 0 && value < 10 ? value.toFixed(1) : grouped(value)));

export function describePoint(point: Point): string {
  const { workload, mode, pairs, seed } = point;
  return `${workload} (${[mode, counted(pairs, 'pair'), `seed ${seed}`, describeSettings(point)].filter(Boolean).join(', ')})`;
}
