/** The rows of the system-call table that the file layer serves. */
import { CHANGE_SYSCALLS } from './file-changes.js';
import { DESCRIPTOR_SYSCALLS } from './file-descriptors.js';
import { EVENT_SYSCALLS } from './file-events.js';
import { IO_SYSCALLS } from './file-io.js';
import { NAME_SYSCALLS } from './file-names.js';
import { POLL_SYSCALLS } from './file-polling.js';
import { STATUS_SYSCALLS } from './file-status.js';
import { SOCKET_OPTION_SYSCALLS } from './socket-options.js';
import { TRANSFER_SYSCALLS } from './socket-transfers.js';
import { SOCKET_SYSCALLS } from './sockets.js';
import type { Syscall } from './syscall.js';

export const FILE_SYSCALLS: Syscall[] = [
  ...DESCRIPTOR_SYSCALLS,
  ...IO_SYSCALLS,
  ...NAME_SYSCALLS,
  ...STATUS_SYSCALLS,
  ...CHANGE_SYSCALLS,
  ...EVENT_SYSCALLS,
  ...POLL_SYSCALLS,
  ...SOCKET_SYSCALLS,
  ...SOCKET_OPTION_SYSCALLS,
  ...TRANSFER_SYSCALLS,
];
