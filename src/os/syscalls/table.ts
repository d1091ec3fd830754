/** The system-call table, and what happens to calls that are not in it. */
import { errno } from '../errno.js';
import { FILE_SYSCALLS } from './file-table.js';
import { FUTEX } from './futex.js';
import { MEMORY_SYSCALLS } from './memory.js';
import { SIGNAL_SYSCALLS } from './signals.js';
import type { Syscall } from './syscall.js';
import { SYSTEM_SYSCALLS } from './system.js';
import { THREAD_SYSCALLS } from './threads.js';
import { TIME_SYSCALLS } from './time.js';

export const SYSCALLS: ReadonlyMap<number, Syscall> = new Map(
  [FILE_SYSCALLS, MEMORY_SYSCALLS, THREAD_SYSCALLS, [FUTEX], SIGNAL_SYSCALLS, TIME_SYSCALLS, SYSTEM_SYSCALLS]
    .flat()
    .map((row) => [row.number, row]),
);

/** Libraries try these and do without, so failing them needs no warning. */
const PROBED = new Set([
  'rseq',
  'clone3',
  'riscv_hwprobe',
  'get_mempolicy',
  'copy_file_range',
  'openat2',
  'futex_waitv',
]);

/** The names of Linux's other calls: a run of consecutive numbers from each key. */
const UNSUPPORTED_RUNS: Record<number, string> = {
  0: 'io_setup io_destroy io_submit io_cancel io_getevents setxattr lsetxattr fsetxattr getxattr lgetxattr',
  10: 'fgetxattr listxattr llistxattr flistxattr removexattr lremovexattr fremovexattr',
  26: 'inotify_init1 inotify_add_watch inotify_rm_watch',
  30: 'ioprio_set ioprio_get',
  33: 'mknodat',
  39: 'umount2 mount pivot_root',
  51: 'chroot',
  58: 'vhangup',
  60: 'quotactl',
  74: 'signalfd4 vmsplice splice tee',
  81: 'sync',
  84: 'sync_file_range',
  89: 'acct capget capset personality',
  97: 'unshare',
  100: 'get_robust_list',
  104: 'kexec_load init_module delete_module',
  112: 'clock_settime',
  116: 'syslog ptrace',
  127: 'sched_rr_get_interval restart_syscall',
  142: 'reboot setregid',
  145: 'setreuid',
  147: 'setresuid',
  149: 'setresgid',
  151: 'setfsuid setfsgid',
  154: 'setpgid',
  157: 'setsid',
  159: 'setgroups',
  161: 'sethostname setdomainname',
  170: 'settimeofday adjtimex',
  180: 'mq_open mq_unlink mq_timedsend mq_timedreceive mq_notify mq_getsetattr msgget msgctl msgrcv msgsnd',
  190: 'semget semctl semtimedop semop shmget shmctl shmat shmdt',
  213: 'readahead',
  217: 'add_key request_key keyctl',
  224: 'swapon swapoff',
  234: 'remap_file_pages mbind get_mempolicy set_mempolicy migrate_pages move_pages',
  241: 'perf_event_open',
  243: 'recvmmsg',
  258: 'riscv_hwprobe',
  262: 'fanotify_init fanotify_mark name_to_handle_at open_by_handle_at clock_adjtime syncfs setns sendmmsg',
  270: 'process_vm_readv process_vm_writev kcmp finit_module sched_setattr sched_getattr',
  277: 'seccomp',
  280: 'bpf',
  282: 'userfaultfd',
  284: 'mlock2 copy_file_range preadv2 pwritev2 pkey_mprotect pkey_alloc pkey_free',
  292: 'io_pgetevents rseq kexec_file_load',
  424: 'pidfd_send_signal io_uring_setup io_uring_enter io_uring_register open_tree move_mount fsopen fsconfig',
  432: 'fsmount fspick pidfd_open clone3',
  437: 'openat2 pidfd_getfd',
  440: 'process_madvise epoll_pwait2 mount_setattr quotactl_fd landlock_create_ruleset landlock_add_rule',
  446: 'landlock_restrict_self memfd_secret process_mrelease futex_waitv set_mempolicy_home_node',
};

const UNSUPPORTED_NAMES = new Map(
  Object.entries(UNSUPPORTED_RUNS).flatMap(([first, names]) =>
    names.split(' ').map((name, index) => [Number(first) + index, name] as const),
  ),
);

/** A row that fails with ENOSYS. */
export function unsupported(number: number): Syscall {
  const name = UNSUPPORTED_NAMES.get(number);
  return {
    number,
    name: name ?? `syscall_${number}`,
    args: [],
    run({ process }) {
      const call = name ? `${name} (${number})` : `number ${number}`;
      if (!PROBED.has(name ?? ''))
        process.warn(`System call ${call} is not supported, and fails with ENOSYS.`);
      throw errno('ENOSYS');
    },
  };
}
