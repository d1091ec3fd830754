/** results.csv: a row for each run, and a column for each of its numbers. */
import { stringify } from 'csv-stringify/sync';
import { printable } from '../../../common/text.js';
import type { Results } from '../results.js';

type Field = [column: string, value: string | number];

/** Nested fields get dotted names, such as `replay.locks.dependencies`. */
function fieldsOf(value: unknown, path: readonly string[] = []): Field[] {
  if (typeof value === 'number') return [[path.join('.'), value]];
  if (typeof value === 'string') return [[path.join('.'), asText(value)]];
  return Object.entries(value ?? {}).flatMap(([key, member]) => fieldsOf(member, [...path, key]));
}

/**
 * A spreadsheet takes a leading apostrophe to mean text. It would otherwise run a name as a formula,
 * or turn 007 or 1-2 into a number or a date. Some split at semicolons, and so find formulas within.
 */
function asText(text: string): string {
  return printable(text).replace(/^(?=[^\p{L}])|(?<=;)(?=[\s"]*[-=+@])/gu, "'");
}

export function formatCsv({ runs }: Results): string {
  const rows = runs.map(
    ({ workload, mode, pairs, seed, memoryModel, settings, status, problem, overhead, measurement }) => {
      return {
        workload,
        mode,
        pairs,
        seed,
        memoryModel,
        ...settings,
        status,
        overhead,
        ...measurement,
        problem,
      };
    },
  );
  const leading = [
    'workload',
    'mode',
    'pairs',
    'seed',
    ...(runs[0]?.memoryModel ? ['memoryModel'] : []),
    ...Object.keys(runs[0]?.settings ?? {}),
    'status',
    'problem',
    'overhead.single',
    'overhead.redundant',
  ];
  return formatRows(leading, rows);
}

/** The `leading` columns, and then every other field that some record has. */
export function formatRows(leading: readonly string[], records: readonly object[]): string {
  const rows = records.map((record) => Object.fromEntries(fieldsOf(record)));
  const columns = [...new Set([...leading, ...rows.flatMap(Object.keys)])];
  // Without the byte-order mark, Excel takes the file for a legacy code page.
  const bom = rows.some((row) => /\P{ASCII}/u.test(Object.values(row).join()));
  return stringify([columns, ...rows.map((row) => columns.map((column) => row[column]))], { bom });
}
