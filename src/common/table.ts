/** Aligned tables for a terminal. Cells are escaped, so they may hold anything. */
import stringWidth from 'string-width';
import { printable } from './text.js';

export interface Column {
  readonly title: string;
  /** Default: left. */
  readonly align?: 'left' | 'right';
}

/** `paint` adds colour after the text has been escaped and measured. */
export type Cell = string | { readonly text: string; readonly paint: (text: string) => string };

const GAP = '  ';

/** The titles, a rule and the rows, with no final newline. */
export function formatTable(columns: readonly Column[], rows: readonly (readonly Cell[])[]): string {
  const [titles, ...body] = [columns.map(({ title }) => title), ...rows].map((row) =>
    columns.map((_, index) => measure(row[index] ?? '')),
  );
  const widths = titles.map(({ width }, index) =>
    body.reduce((widest, row) => Math.max(widest, row[index].width), width),
  );
  const line = (row: typeof titles): string => {
    const padded = row.map(({ shown, width }, index) => {
      const padding = ' '.repeat(widths[index] - width);
      return columns[index].align === 'right' ? padding + shown : shown + padding;
    });
    return padded.join(GAP).trimEnd();
  };
  return [line(titles), widths.map((width) => '─'.repeat(width)).join(GAP), ...body.map(line)].join('\n');
}

function measure(cell: Cell): { shown: string; width: number } {
  const text = printable(typeof cell === 'string' ? cell : cell.text);
  return { shown: typeof cell === 'string' ? text : cell.paint(text), width: stringWidth(text) };
}
