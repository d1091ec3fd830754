/** Register numbers and their names in the standard calling convention. */

const numbered = (prefix: string, first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, i) => `${prefix}${first + i}`);

export const X_NAMES: readonly string[] = [
  ...['zero', 'ra', 'sp', 'gp', 'tp', 't0', 't1', 't2', 's0', 's1'],
  ...numbered('a', 0, 7),
  ...numbered('s', 2, 11),
  ...numbered('t', 3, 6),
];

export const F_NAMES: readonly string[] = [
  ...numbered('ft', 0, 7),
  ...numbered('fs', 0, 1),
  ...numbered('fa', 0, 7),
  ...numbered('fs', 2, 11),
  ...numbered('ft', 8, 11),
];

export const ZERO = 0;
export const RA = 1;
export const SP = 2;
export const TP = 4;
export const A0 = 10;
export const A7 = 17;

export const ECALL_BYTES = 4;

/** The decoder sends writes to x0 to this extra register, so that no instruction tests for it. */
export const DISCARD = 32;

export const CSR = { fflags: 0x001, frm: 0x002, fcsr: 0x003, cycle: 0xc00, time: 0xc01, instret: 0xc02 };
