/** What the system call that a hart has stopped at makes of its registers, from the kernel's own table. */
import type { Hart } from '../../../isa/hart.js';
import { A0, A7 } from '../../../isa/registers.js';
import { flags, int, long, octal, size, uint, variable, word } from '../../../os/syscalls/arguments.js';
import { SYSCALLS } from '../../../os/syscalls/table.js';

/** Empty if the kernel has no such call. */
export const syscallNameOf = (hart: Hart): string => SYSCALLS.get(hart.low32(A7))?.name ?? '';

/** An `optional` argument may be unused, and then holds anything. */
export type ArgumentKind = 'integer' | 'pointer' | 'optional';

const INTEGERS: readonly unknown[] = [int, uint, flags, octal, long, size];
const OPTIONAL: readonly unknown[] = [variable, word];

/** The registers that the system call at the program counter takes. */
export function argumentsOf(hart: Hart): { register: number; kind: ArgumentKind }[] {
  return (SYSCALLS.get(hart.low32(A7))?.args ?? []).map((each, index) => ({
    register: A0 + index,
    kind: INTEGERS.includes(each) ? 'integer' : OPTIONAL.includes(each) ? 'optional' : 'pointer',
  }));
}

/** Whether an address is in the buffer that a call such as `read` or `sendto` has as its second and third arguments. */
export function isInBuffer(hart: Hart, address: number): boolean {
  const offset = address - hart.address(A0 + 1, 0);
  return offset >= 0 && offset < hart.address(A0 + 2, 0);
}
