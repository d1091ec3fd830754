/** The titled tables of a report's evidence. */

export const SHOWN_INSTRUCTIONS = 8;

export function section(title: string, rows: readonly string[][]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widthOf(column))).join('  '));
  return [`${title}:`, ...lines.map((line) => `  ${line}`.trimEnd())];
}
