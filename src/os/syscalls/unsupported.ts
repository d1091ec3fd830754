/** The system calls that are not in the table. They fail with ENOSYS, and a warning gives their name. */
import { errno } from '../errno.js';
import type { Syscall } from './syscall.js';

// prettier-ignore
const UNSUPPORTED = {
  io_setup: 0, io_destroy: 1, io_submit: 2, io_cancel: 3, io_getevents: 4, lookup_dcookie: 18,
  inotify_init1: 26, inotify_add_watch: 27, inotify_rm_watch: 28, nfsservctl: 42, quotactl: 60, unshare: 97,
  kexec_load: 104, ptrace: 117, restart_syscall: 128, adjtimex: 171, mq_open: 180, mq_unlink: 181,
  mq_timedsend: 182, mq_timedreceive: 183, mq_notify: 184, mq_getsetattr: 185, semget: 190, semctl: 191,
  semtimedop: 192, semop: 193, shmget: 194, shmctl: 195, shmat: 196, shmdt: 197, add_key: 217,
  request_key: 218, keyctl: 219, remap_file_pages: 234, mbind: 235, get_mempolicy: 236, set_mempolicy: 237,
  migrate_pages: 238, move_pages: 239, perf_event_open: 241, riscv_hwprobe: 258, fanotify_init: 262,
  fanotify_mark: 263, name_to_handle_at: 264, open_by_handle_at: 265, clock_adjtime: 266, setns: 268,
  process_vm_readv: 270, process_vm_writev: 271, kcmp: 272, seccomp: 277, bpf: 280, userfaultfd: 282,
  pkey_mprotect: 288, pkey_alloc: 289, pkey_free: 290, io_pgetevents: 292, rseq: 293, kexec_file_load: 294,
  pidfd_send_signal: 424, io_uring_setup: 425, io_uring_enter: 426, io_uring_register: 427, open_tree: 428,
  move_mount: 429, fsopen: 430, fsconfig: 431, fsmount: 432, fspick: 433, pidfd_open: 434, clone3: 435,
  openat2: 437, pidfd_getfd: 438, process_madvise: 440, mount_setattr: 442, quotactl_fd: 443,
  landlock_create_ruleset: 444, landlock_add_rule: 445, landlock_restrict_self: 446, memfd_secret: 447,
  process_mrelease: 448, futex_waitv: 449, set_mempolicy_home_node: 450, cachestat: 451,
  map_shadow_stack: 453, futex_wake: 454, futex_wait: 455, futex_requeue: 456, statmount: 457, listmount: 458,
  lsm_get_self_attr: 459, lsm_set_self_attr: 460, lsm_list_modules: 461, mseal: 462, setxattrat: 463,
  getxattrat: 464, listxattrat: 465, removexattrat: 466, open_tree_attr: 467, file_getattr: 468,
  file_setattr: 469,
};

const NAMES = new Map(Object.entries(UNSUPPORTED).map(([name, number]) => [number, name]));

/** Libraries try these and do without, so failing them needs no warning. */
const PROBED = new Set([
  UNSUPPORTED.rseq,
  UNSUPPORTED.clone3,
  UNSUPPORTED.riscv_hwprobe,
  UNSUPPORTED.get_mempolicy,
  UNSUPPORTED.openat2,
  UNSUPPORTED.futex_waitv,
]);

/** A row that fails with ENOSYS. */
export function unsupported(number: number): Syscall {
  const name = NAMES.get(number);
  return {
    number,
    name: name ?? `syscall_${number}`,
    args: [],
    run({ process }) {
      const call = name ? `${name} (${number})` : `number ${number}`;
      if (!PROBED.has(number)) process.warn(`System call ${call} is not supported, and fails with ENOSYS.`);
      throw errno('ENOSYS');
    },
  };
}
