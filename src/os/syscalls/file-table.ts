/** The rows of the system-call table that the file layer serves. */
import { DESCRIPTOR_SYSCALLS } from './file-descriptors.js';
import { IO_SYSCALLS } from './file-io.js';
import { NAME_SYSCALLS } from './file-names.js';
import { STATUS_SYSCALLS } from './file-status.js';
import type { Syscall } from './syscall.js';

export const FILE_SYSCALLS: Syscall[] = [
  ...DESCRIPTOR_SYSCALLS,
  ...IO_SYSCALLS,
  ...NAME_SYSCALLS,
  ...STATUS_SYSCALLS,
];
