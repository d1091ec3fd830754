/** Litmus tests written as a list of instructions for each thread. In all, x6 points at x, x7 at y, x1 is 1 and x2 is 2. */
export function litmus(name: string, threads: string[], condition: string, initial = '') {
  const columns = threads.map((thread) => thread.split('; '));
  const registers = threads.map((_, id) => `${id}:x1=1; ${id}:x2=2; ${id}:x6=x; ${id}:x7=y;`).join(' ');
  const rows = Array.from({ length: Math.max(...columns.map(({ length }) => length)) }, (_, row) =>
    columns.map((column) => column[row] ?? ''),
  );
  const table = [threads.map((_, id) => `P${id}`), ...rows].map((cells) => ` ${cells.join(' | ')} ;`);
  return [`RISCV ${name}`, `{ ${initial} ${registers} }`, ...table, condition, ''].join('\n');
}

export const storeBuffering = (between: string, otherBetween = between) =>
  litmus(
    'SB',
    [`sw x1,0(x6); ${between}; lw x5,0(x7)`, `sw x1,0(x7); ${otherBetween}; lw x5,0(x6)`],
    'exists (0:x5=0 /\\ 1:x5=0)',
  );
