/** Builds a new process in each replica, as `execve` would: image, dynamic linker, stack and auxiliary vector. */
import { DremError } from '../../common/errors.js';
import { assemble } from '../../isa/assembler.js';
import { EXECUTE, PAGE_BYTES, READ, WRITE, pageCeiling } from '../../memory/address-space.js';
import type { AddressSpace } from '../../memory/address-space.js';
import { TICKS_PER_SECOND } from '../clock.js';
import { USER_ID } from '../identity.js';
import { PROGRAM_HEADER_BYTES, SEGMENT, type Elf } from './elf.js';
import { baseOf, STACK_BYTES, stackEnd, type Layout } from './layout.js';
import { MAX_STACK_SHIFT_BYTES } from './shifts.js';

/** How many random bytes a new process is given, for the C library to make its canary from. */
export const RANDOM_BYTES = 16;
const MAX_ARGUMENT_BYTES = STACK_BYTES / 4;

// prettier-ignore
const AT = {
  null: 0, phdr: 3, phent: 4, phnum: 5, pagesz: 6, base: 7, flags: 8, entry: 9, uid: 11, euid: 12, gid: 13,
  egid: 14, hwcap: 16, clktck: 17, secure: 23, random: 25, execfn: 31,
};
/** One bit for each extension, by its letter's place in the alphabet. */
const HARDWARE_CAPABILITIES = [...'imafdc'].reduce(
  (set, letter) => set | (1 << (letter.charCodeAt(0) - 'a'.charCodeAt(0))),
  0,
);

/** Handlers return here. Unwinders know a signal frame by exactly these two instructions. */
const SIGRETURN_CODE = 'addi a7, zero, 139; ecall';

export interface Executable {
  readonly program: Elf;
  readonly interpreter: Elf | undefined;
  /** If it is given, reports take symbols from these files, and never from the host's. */
  readonly libraries?: readonly Elf[];
  readonly argv: readonly string[];
  /** Each as NAME=VALUE. */
  readonly environment: readonly string[];
}

export interface Start {
  readonly pc: number;
  readonly sp: number;
  readonly sigreturn: number;
  readonly auxiliaryVector: Uint8Array;
}

/** Both replicas get the same `randomBytes`. */
export function load(
  executable: Executable,
  layout: Layout,
  role: 'leader' | 'follower',
  space: AddressSpace,
  randomBytes: Uint8Array,
): Start {
  const { program, interpreter } = executable;
  const { image, libraries, stack } = layout.regions;
  const imageBase = baseOf(image[role]);
  mapImage(program, imageBase, space);

  const sigreturn = libraries[role].start + libraries.sizeBytes - 2 * PAGE_BYTES;
  const backing = { name: '[sigreturn]', bytes: assemble(SIGRETURN_CODE).bytes };
  space.map({
    start: sigreturn,
    end: sigreturn + PAGE_BYTES,
    permissions: READ | EXECUTE,
    backing,
    origin: sigreturn,
  });
  const interpreterBase = interpreter ? sigreturn - pageCeiling(interpreter.extent[1]) : 0;
  if (interpreter) mapImage(interpreter, interpreterBase, space);

  const [first] = program.loads;
  const auxiliary = [
    [AT.phdr, imageBase + first.address - first.offset + program.programHeaderOffset],
    [AT.phent, PROGRAM_HEADER_BYTES],
    [AT.phnum, program.segments.length],
    [AT.pagesz, PAGE_BYTES],
    [AT.base, interpreterBase],
    [AT.flags, 0],
    [AT.entry, imageBase + program.entry],
    ...[AT.uid, AT.euid, AT.gid, AT.egid].map((key) => [key, USER_ID]),
    [AT.hwcap, HARDWARE_CAPABILITIES],
    [AT.clktck, Number(TICKS_PER_SECOND)],
    [AT.secure, 0],
  ].flat();

  const end = stackEnd(stack[role].start);
  // The stack ends a page below its mapping, which leaves room to shift it.
  const { shiftBytes } = stack[role];
  const { length } = initialStack(executable, auxiliary, randomBytes, end);
  // glibc rounds the first stack pointer to a page, so no shift may carry it into the next.
  const nearBoundary = shiftBytes > 0 && (length - 1) % PAGE_BYTES < MAX_STACK_SHIFT_BYTES;
  const top = end - PAGE_BYTES + shiftBytes - (nearBoundary ? MAX_STACK_SHIFT_BYTES : 0);
  const bytes = initialStack(executable, auxiliary, randomBytes, top);
  const sp = top - bytes.length;
  const permissions = READ | WRITE | ((program.segment(SEGMENT.stack)?.permissions ?? 0) & EXECUTE);
  space.map({ start: end - STACK_BYTES, end, permissions, backing: { name: '[stack]', bytes }, origin: sp });
  // It follows argc and two lists that end in null, and `initialStack` adds three pairs to it.
  const vectorAt = 8 * (executable.argv.length + executable.environment.length + 3);
  const auxiliaryVector = bytes.subarray(vectorAt, vectorAt + 8 * (auxiliary.length + 6));
  const pc = interpreter ? interpreterBase + interpreter.entry : imageBase + program.entry;
  return { pc, sp, sigreturn, auxiliaryVector };
}

function mapImage(elf: Elf, base: number, space: AddressSpace): void {
  const runnable = elf.loads.some(({ address, fileBytes, permissions }) => {
    return permissions & EXECUTE && elf.entry >= address && elf.entry < address + fileBytes;
  });
  if (!runnable || elf.entry % 2 !== 0) {
    elf.refuse('has no entry point in its code', 'If it is a shared library, run a program that uses it.');
  }
  for (const { address, offset, fileBytes, memoryBytes, permissions } of elf.loads) {
    space.map({
      start: space.pageStart(base + address),
      end: space.pageStart(base + address + memoryBytes + PAGE_BYTES - 1),
      permissions,
      backing: { name: elf.path, bytes: elf.slice(0, fileBytes > 0 ? offset + fileBytes : 0), fileOffset: 0 },
      origin: base + address - (fileBytes > 0 ? offset : 0),
    });
  }
}

/** The bytes from the stack pointer up to `top`: argc, argv, envp and auxv, then what they point to. */
function initialStack(
  { argv, environment }: Executable,
  auxiliary: number[],
  random: Uint8Array,
  top: number,
): Buffer {
  const strings = [...argv, ...environment].map((text) => Buffer.from(`${text}\0`));
  const data = Buffer.concat([random, ...strings]);
  if (data.length + 8 * strings.length > MAX_ARGUMENT_BYTES) {
    throw new DremError('The arguments and environment take more than 2 MiB.', 'Pass large input in a file.');
  }
  const aligned = (length: number): number => Math.ceil(length / 16) * 16;
  const dataStart = top - aligned(data.length);
  let next = dataStart + random.length;
  const pointers = strings.map(({ length }) => (next += length) - length);
  const words = [
    [argv.length, ...pointers.slice(0, argv.length), 0],
    [...pointers.slice(argv.length), 0],
    [...auxiliary, AT.random, dataStart, AT.execfn, pointers[0], AT.null, 0],
  ].flat();

  const bytes = Buffer.alloc(aligned(8 * words.length) + aligned(data.length));
  words.forEach((word, index) => bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(word)), 8 * index));
  data.copy(bytes, aligned(8 * words.length));
  return bytes;
}
