/** The system-call table, by RISC-V Linux's numbers. */
import { CREDENTIAL_SYSCALLS } from './credentials.js';
import { ATTRIBUTE_SYSCALLS } from './file-attributes.js';
import { CHANGE_SYSCALLS } from './file-changes.js';
import { COPY_SYSCALLS } from './file-copies.js';
import { DESCRIPTOR_SYSCALLS } from './file-descriptors.js';
import { EVENT_SYSCALLS } from './file-events.js';
import { IO_SYSCALLS } from './file-io.js';
import { NAME_SYSCALLS } from './file-names.js';
import { POLL_SYSCALLS } from './file-polling.js';
import { STATUS_SYSCALLS } from './file-status.js';
import { FUTEX } from './futex.js';
import { LIMIT_SYSCALLS } from './limits.js';
import { ADVICE_SYSCALLS } from './memory-advice.js';
import { MREMAP } from './memory-remap.js';
import { MEMORY_SYSCALLS } from './memory.js';
import { MESSAGE_SYSCALLS } from './messages.js';
import { PRCTL } from './prctl.js';
import { SCHEDULING_SYSCALLS } from './scheduling.js';
import { SIGNAL_SYSCALLS } from './signals.js';
import { SOCKET_OPTION_SYSCALLS } from './socket-options.js';
import { TRANSFER_SYSCALLS } from './socket-transfers.js';
import { SOCKET_SYSCALLS } from './sockets.js';
import type { Syscall } from './syscall.js';
import { SYSTEM_SYSCALLS } from './system.js';
import { THREAD_SYSCALLS } from './threads.js';
import { TIME_SYSCALLS } from './time.js';

const ROWS = [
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
  ...MEMORY_SYSCALLS,
  ...THREAD_SYSCALLS,
  ...SCHEDULING_SYSCALLS,
  FUTEX,
  PRCTL,
  MREMAP,
  ...ADVICE_SYSCALLS,
  ...COPY_SYSCALLS,
  ...ATTRIBUTE_SYSCALLS,
  ...CREDENTIAL_SYSCALLS,
  ...LIMIT_SYSCALLS,
  ...MESSAGE_SYSCALLS,
  ...SIGNAL_SYSCALLS,
  ...TIME_SYSCALLS,
  ...SYSTEM_SYSCALLS,
];

export const SYSCALLS: ReadonlyMap<number, Syscall> = new Map(ROWS.map((row) => [row.number, row]));
