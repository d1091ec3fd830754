/** The files of /proc and /sys that programs read. They describe the simulated machine. */
import { SECOND, TICKS_PER_SECOND } from '../../clock.js';
import { KERNEL_RELEASE, MAX_THREAD_NAME_BYTES } from '../../identity.js';
import { LOWEST_ADDRESS, MAX_MAPPINGS } from '../../memory-map.js';
import type { Thread } from '../../thread.js';
import type { Descriptors } from '../descriptors.js';
import type { Grants } from '../host/grants.js';
import type { VirtualDevice } from '../inode.js';
import { nameOf } from '../names.js';
import type { OpenFile } from '../open-file.js';
import type { FileServices } from '../services.js';
import { fixedDirectory, symlink } from './fixed.js';
import { generatedFiles } from './generated-file.js';
import { leafOf, type Namespace } from './namespace.js';
import type { Directory, Node, Symlink } from './node.js';
import { PlaceFile } from './place-file.js';
import { mapsOf } from './proc-maps.js';
import { commOf, cpuRange, limits, lines, stat, statm, status, threadsOf } from './proc-process.js';

/** Each as its source, its place and its type. */
const MOUNTS = [
  ['rootfs', '/', 'rootfs'],
  ['proc', '/proc', 'proc'],
  ['sysfs', '/sys', 'sysfs'],
  ['devtmpfs', '/dev', 'devtmpfs'],
  ['tmpfs', '/dev/shm', 'tmpfs'],
  ['tmpfs', '/tmp', 'tmpfs'],
];

const cpus = (services: FileServices): number[] => [...Array(services.processors).keys()];

function cpuinfo(services: FileServices): string {
  const block = (cpu: number): string[] => [
    `processor\t: ${cpu}`,
    `hart\t\t: ${cpu}`,
    'isa\t\t: rv64imafdc_zicsr_zifencei',
    '',
  ];
  return lines(cpus(services).flatMap(block));
}

/** Free memory is the guest's whole allowance: what libraries want to know is how large to grow. */
function meminfo({ limits }: FileServices): string {
  const total = Math.floor(limits.memoryBytes / 1024);
  const fields = {
    MemTotal: total,
    MemFree: total,
    MemAvailable: total,
    Buffers: 0,
    Cached: 0,
    SwapTotal: 0,
    SwapFree: 0,
  };
  return lines(
    Object.entries(fields).map(([name, size]) => `${`${name}:`.padEnd(16)}${String(size).padStart(8)} kB`),
  );
}

/** Libraries count the lines. Time is not accounted by kind, so all of it shows as user time. */
function machineStat(services: FileServices): string {
  const { clock, processors } = services;
  const ticks = (clock.monotonic * TICKS_PER_SECOND) / SECOND;
  const row = (name: string, user: bigint): string => `${name} ${user}${' 0'.repeat(9)}`;
  return lines([
    row('cpu ', ticks * BigInt(processors)),
    ...cpus(services).map((cpu) => row(`cpu${cpu}`, ticks)),
    `btime ${clock.epoch / SECOND}`,
  ]);
}

/** A run is too short to have averages, so each is the number of threads that can run now. */
function loadavg({ process }: FileServices): string {
  const threads = [...process.threads.values()];
  const running = threads.filter(({ waiting }) => !waiting).length;
  return `${`${running}.00 `.repeat(3)}${running}/${threads.length} ${threads.at(-1)?.id}\n`;
}

function changingLink(device: VirtualDevice, target: () => string): Symlink {
  return {
    ...symlink(device, ''),
    get target() {
      return target();
    },
  };
}

/** A thread's files keep their inodes. */
function remembered<Value>(make: (thread: Thread) => Value): (thread: Thread) => Value {
  const made = new WeakMap<Thread, Value>();
  return (thread) => {
    const value = made.get(thread) ?? make(thread);
    made.set(thread, value);
    return value;
  };
}

function descriptorLink(device: VirtualDevice, file: OpenFile): Symlink {
  if (file instanceof PlaceFile) return symlink(device, file.anchor.path ?? `${file.name} (deleted)`);
  return { ...symlink(device, file.name), shortcut: leafOf(file) };
}

function descriptorDirectory(device: VirtualDevice, descriptors: Descriptors): Directory {
  return {
    ...fixedDirectory(device, {}),
    lookup(name) {
      const file = /^(0|[1-9]\d*)$/.test(name) ? descriptors.find(Number(name)) : undefined;
      return file && descriptorLink(device, file);
    },
    names: () => descriptors.numbers.map(String),
  };
}

/** The namespace is made after its tree, so it is given as a function. */
export function procDirectory(
  device: VirtualDevice,
  services: FileServices,
  descriptors: Descriptors,
  grants: Grants,
  namespace: () => Namespace,
): Directory {
  const { process, processId, clock } = services;
  const generated = generatedFiles(device);
  const constant = (value: string | number): Node => generated(() => `${value}\n`);
  const words = (list: readonly string[]): string => list.map((word) => `${nameOf(word)}\0`).join('');
  const common: Record<string, Node> = {
    auxv: generated(() => process.auxiliaryVectors.map((bytes) => Buffer.from(bytes).toString('latin1'))),
    cmdline: generated(() => words(services.argv)),
    cwd: changingLink(device, () => namespace().workingDirectory),
    environ: generated(() => words(process.environment)),
    exe: symlink(device, grants.inGuest(services.executable)),
    fd: descriptorDirectory(device, descriptors),
    limits: generated(() => limits(services)),
    maps: generated(() => mapsOf(services, grants)),
    mounts: generated(() => lines(MOUNTS.map((mount) => `${mount.join(' ')} rw,nosuid 0 0`))),
    root: symlink(device, '/'),
    statm: generated(() => statm(services)),
  };
  const about = (thread: Thread, wholeProcess: boolean): Record<string, Node> => ({
    ...common,
    comm: generated(
      () => `${commOf(thread)}\n`,
      (bytes) =>
        (thread.nameBytes = Uint8Array.from(
          bytes.subarray(0, Math.min(MAX_THREAD_NAME_BYTES, bytes.includes(0) ? bytes.indexOf(0) : Infinity)),
        )),
    ),
    stat: generated(() => stat(services, thread, wholeProcess)),
    status: generated(() => status(services, thread, namespace().umask)),
  });
  const directoryOf = remembered((thread) => fixedDirectory(device, about(thread, false)));
  const task: Directory = {
    ...fixedDirectory(device, {}),
    lookup(name) {
      const thread = threadsOf(services).find(({ id }) => String(id) === name);
      return thread && directoryOf(thread);
    },
    names: () => threadsOf(services).map(({ id }) => String(id)),
  };
  const ownEntries = remembered((main) => ({ ...about(main, true), task }));
  const seconds = (): string => (Number((clock.monotonic * 100n) / SECOND) / 100).toFixed(2);
  return fixedDirectory(device, {
    [processId]: fixedDirectory(device, () => (process.main ? ownEntries(process.main) : common)),
    self: symlink(device, String(processId)),
    'thread-self': changingLink(device, () => `${processId}/task/${process.caller?.id}`),
    cpuinfo: generated(() => cpuinfo(services)),
    loadavg: generated(() => loadavg(services)),
    meminfo: generated(() => meminfo(services)),
    mounts: symlink(device, 'self/mounts'),
    stat: generated(() => machineStat(services)),
    uptime: generated(() => `${seconds()} 0.00\n`),
    version: constant(`Linux version ${KERNEL_RELEASE} (drem) #1 SMP`),
    sys: fixedDirectory(device, {
      kernel: fixedDirectory(device, { osrelease: constant(KERNEL_RELEASE), ostype: constant('Linux') }),
      vm: fixedDirectory(device, {
        max_map_count: constant(MAX_MAPPINGS),
        mmap_min_addr: constant(LOWEST_ADDRESS),
        overcommit_memory: constant(0),
      }),
    }),
  });
}

export function sysDirectory(device: VirtualDevice, services: FileServices): Directory {
  const range = generatedFiles(device)(() => `${cpuRange(services)}\n`);
  // Older C libraries count the cpuN directories.
  const each = cpus(services).map((cpu) => [`cpu${cpu}`, fixedDirectory(device, {})] as const);
  const entries = { online: range, possible: range, present: range, ...Object.fromEntries(each) };
  return nested(device, ['devices', 'system', 'cpu'], entries);
}

/** A directory with `entries` at the end of a chain of subdirectories. */
function nested(device: VirtualDevice, chain: string[], entries: Record<string, Node>): Directory {
  return chain.reduceRight(
    (inner, name) => fixedDirectory(device, { [name]: inner }),
    fixedDirectory(device, entries),
  );
}
