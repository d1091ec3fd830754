/** RV64GC and Linux as GDB numbers them: registers, their description, and signals. */
import { F_NAMES, X_NAMES } from '../../isa/registers.js';
import type { Registers } from '../../machine/registers.js';
import { FIRST_REALTIME_SIGNAL, LAST_SIGNAL } from '../../os/signals/numbers.js';

interface Register {
  readonly name: string;
  readonly bits: 32 | 64;
  readonly type: string;
  readonly of: (registers: Registers) => bigint | number;
}

const TYPES: Partial<Record<string, string>> = {
  ra: 'code_ptr',
  sp: 'data_ptr',
  gp: 'data_ptr',
  tp: 'data_ptr',
};

const CPU: readonly Register[] = [
  ...X_NAMES.map((name, n): Register => ({
    name,
    bits: 64,
    type: TYPES[name] ?? 'int',
    of: ({ x }) => x[n],
  })),
  { name: 'pc', bits: 64, type: 'code_ptr', of: ({ pc }) => pc },
];
const FPU: readonly Register[] = [
  ...F_NAMES.map((name, n): Register => ({ name, bits: 64, type: 'riscv_double', of: ({ f }) => f[n] })),
  { name: 'fflags', bits: 32, type: 'int', of: ({ fcsr }) => fcsr & 0x1f },
  { name: 'frm', bits: 32, type: 'int', of: ({ fcsr }) => fcsr >> 5 },
  { name: 'fcsr', bits: 32, type: 'int', of: ({ fcsr }) => fcsr },
];

const listed = (registers: readonly Register[]): string =>
  registers.map(({ name, bits, type }) => `<reg name="${name}" bitsize="${bits}" type="${type}"/>`).join('');

export const TARGET_XML = `<?xml version="1.0"?>
<target version="1.0"><architecture>riscv:rv64</architecture><osabi>GNU/Linux</osabi>
<feature name="org.gnu.gdb.riscv.cpu">${listed(CPU)}</feature>
<feature name="org.gnu.gdb.riscv.fpu">
<union id="riscv_double"><field name="float" type="ieee_single"/><field name="double" type="ieee_double"/></union>
${listed(FPU)}</feature></target>`;

/** Each register in hexadecimal, lowest byte first, in the order of the description. */
export function encodeRegisters(registers: Registers): string[] {
  const bytes = Buffer.alloc(8);
  return [...CPU, ...FPU].map(({ bits, of }) => {
    bytes.writeBigUInt64LE(BigInt(of(registers)));
    return bytes.toString('hex', 0, bits / 8);
  });
}

const UNKNOWN_SIGNAL = 143;
/** By Linux's number. */
// prettier-ignore
const CLASSIC_SIGNALS = [
  0, 1, 2, 3, 4, 5, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15, UNKNOWN_SIGNAL, 20, 19, 17, 18, 21, 22, 16, 24, 25, 26, 27, 28, 23, 32, 12,
];

export function gdbSignal(linux: number): number {
  if (linux === FIRST_REALTIME_SIGNAL) return 77;
  if (linux === LAST_SIGNAL) return 78;
  if (linux > FIRST_REALTIME_SIGNAL && linux < LAST_SIGNAL) return linux + 12;
  return CLASSIC_SIGNALS[linux] ?? UNKNOWN_SIGNAL;
}
