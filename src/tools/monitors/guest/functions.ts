/** The library functions that monitors intercept, and what each does to the object in its first argument. */

export type Action =
  /** The C allocator. `housekeeping` touches its records and hands out nothing. */
  | 'allocate'
  | 'reallocate'
  | 'release'
  | 'housekeeping'
  /** The C++ operators, which get their blocks from the C allocator. */
  | 'new'
  | 'delete'
  /** These two succeed with status 0. */
  | 'lock'
  | 'read-lock'
  | 'unlock'
  /** A condition's `wait` gives up the mutex in its second argument, and has it again when it returns. */
  | 'wait'
  | 'signal'
  | 'init'
  | 'destroy'
  /** Calls its second argument, unless some thread has. */
  | 'once'
  | 'create'
  | 'join'
  | 'detach'
  /** Leaves for another stack. */
  | 'switch';

/** A `guard` protects a C++ local static: `wait` comes before its initialiser, and `signal` after. */
export type Subject =
  | 'heap'
  | 'object'
  | 'array'
  | 'mutex'
  | 'rwlock'
  | 'spinlock'
  | 'condition'
  | 'semaphore'
  | 'barrier'
  | 'once'
  | 'guard'
  | 'thread'
  | 'context';

export interface GuestFunction {
  readonly name: string;
  readonly subject: Subject;
  readonly action: Action;
}

function rows(subject: Subject, prefix: string, actions: Partial<Record<Action, string>>): GuestFunction[] {
  return (Object.entries(actions) as [Action, string][]).flatMap(([action, names]) =>
    names.split(' ').map((name) => ({ name: prefix + name, subject, action })),
  );
}

const ALIGNED = 'St11align_val_t';
const NOTHROW = 'RKSt9nothrow_t';
const mangled = (stem: string, ...tails: string[]): string =>
  ['', NOTHROW, ALIGNED, ALIGNED + NOTHROW, ...tails].map((tail) => stem + tail).join(' ');
const LIFETIME = { init: 'init', destroy: 'destroy' };

/** Of two names for one address, the earlier counts. C11's `mtx_lock` and its kin call these. */
export const FUNCTIONS: readonly GuestFunction[] = [
  ...rows('heap', '', {
    allocate: 'malloc calloc aligned_alloc memalign posix_memalign valloc pvalloc',
    reallocate: 'realloc',
    release: 'free',
    housekeeping: 'malloc_usable_size malloc_trim malloc_stats malloc_info mallinfo mallinfo2 mallopt',
  }),
  ...rows('object', '_Z', { new: mangled('nwm'), delete: mangled('dlPv', 'm', `m${ALIGNED}`) }),
  ...rows('array', '_Z', { new: mangled('nam'), delete: mangled('daPv', 'm', `m${ALIGNED}`) }),
  ...rows('mutex', 'pthread_mutex_', {
    lock: 'lock trylock timedlock clocklock',
    unlock: 'unlock',
    ...LIFETIME,
  }),
  ...rows('rwlock', 'pthread_rwlock_', {
    lock: 'wrlock trywrlock timedwrlock clockwrlock',
    'read-lock': 'rdlock tryrdlock timedrdlock clockrdlock',
    unlock: 'unlock',
    ...LIFETIME,
  }),
  ...rows('spinlock', 'pthread_spin_', { lock: 'lock trylock', unlock: 'unlock', ...LIFETIME }),
  ...rows('condition', 'pthread_cond_', {
    wait: 'wait timedwait clockwait',
    signal: 'signal broadcast',
    ...LIFETIME,
  }),
  ...rows('semaphore', 'sem_', { wait: 'wait trywait timedwait clockwait', signal: 'post', ...LIFETIME }),
  ...rows('barrier', 'pthread_barrier_', { wait: 'wait', ...LIFETIME }),
  ...rows('once', 'pthread_', { once: 'once' }),
  ...rows('guard', '__cxa_guard_', { wait: 'acquire', signal: 'release abort' }),
  ...rows('thread', 'pthread_', {
    create: 'create',
    join: 'join tryjoin_np timedjoin_np clockjoin_np',
    detach: 'detach',
  }),
  ...rows('context', '', { switch: 'swapcontext setcontext' }),
];

/** Code in glibc's allocator that has no exported name, such as that which empties a dying thread's cache. */
export const ALLOCATOR_INTERNALS: GuestFunction = {
  name: 'the allocator',
  subject: 'heap',
  action: 'housekeeping',
};
