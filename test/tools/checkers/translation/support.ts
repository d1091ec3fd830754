/** Assembly for a shared object of two pages, whose descriptor is in s7. */
import { syscall } from '../../../support/linux.js';

const [MEMFD_CREATE, FTRUNCATE] = [279, 46];
const [SHARED, SHARED_FIXED] = [0x01, 0x11];

export const CREATE_OBJECT = `sd zero, -8(sp); addi a0, sp, -8; li a1, 0; li a7, ${MEMFD_CREATE}; ecall; mv s7, a0
  li a1, 8192; li a7, ${FTRUNCATE}; ecall`;

export const mapPage = (register: string, page: number, protection = 3) =>
  `${syscall('mmap', 0, 4096, protection, SHARED, 's7', 4096 * page)}; mv ${register}, a0`;

export const remapPage = (register: string, page: number) =>
  syscall('mmap', register, 4096, 3, SHARED_FIXED, 's7', 4096 * page);
