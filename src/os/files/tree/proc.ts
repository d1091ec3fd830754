/** The few files of /proc and /sys that libraries read. They describe the simulated machine. */
import { posix } from 'node:path';
import { SECOND, TICKS_PER_SECOND } from '../../clock.js';
import { MAX_THREAD_NAME_BYTES, USER_ID } from '../../identity.js';
import type { Descriptors } from '../descriptors.js';
import type { Grants } from '../host/grants.js';
import type { VirtualDevice } from '../inode.js';
import { nameOf } from '../names.js';
import type { OpenFile } from '../open-file.js';
import type { FileServices } from '../services.js';
import { fixedDirectory, symlink } from './fixed.js';
import { generatedFiles } from './generated-file.js';
import { leafOf } from './namespace.js';
import type { Directory, Node, Symlink } from './node.js';
import { PlaceFile } from './place-file.js';
import { mapsOf } from './proc-maps.js';

const lines = (rows: readonly string[]): string => rows.map((row) => `${row}\n`).join('');
const cpus = (services: FileServices): number[] => [...Array(services.processors).keys()];
const cpuRange = ({ processors }: FileServices): string => (processors > 1 ? `0-${processors - 1}` : '0');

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
function stat(services: FileServices): string {
  const { clock, processors } = services;
  const ticks = (clock.monotonic * TICKS_PER_SECOND) / SECOND;
  const row = (name: string, user: bigint): string => `${name} ${user}${' 0'.repeat(9)}`;
  return lines([
    row('cpu ', ticks * BigInt(processors)),
    ...cpus(services).map((cpu) => row(`cpu${cpu}`, ticks)),
    `btime ${clock.epoch / SECOND}`,
  ]);
}

function status(services: FileServices): string {
  const { processId, executable } = services;
  const mappedBytes = services.mappings().reduce((sum, { start, end }) => sum + end - start, 0);
  const user = `\t${USER_ID}`.repeat(4);
  return lines([
    `Name:\t${nameOf(posix.basename(executable)).slice(0, MAX_THREAD_NAME_BYTES)}`,
    'State:\tR (running)',
    `Tgid:\t${processId}`,
    `Pid:\t${processId}`,
    'TracerPid:\t0',
    `Uid:${user}`,
    `Gid:${user}`,
    `VmSize:\t${String(mappedBytes / 1024).padStart(8)} kB`,
    `Threads:\t${services.threadIds().length}`,
    `Cpus_allowed_list:\t${cpuRange(services)}`,
  ]);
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

export function procDirectory(
  device: VirtualDevice,
  services: FileServices,
  descriptors: Descriptors,
  grants: Grants,
): Directory {
  const generated = generatedFiles(device);
  const task = fixedDirectory(device, {});
  const self = fixedDirectory(device, {
    cmdline: generated(() => services.argv.map((word) => `${nameOf(word)}\0`).join('')),
    exe: symlink(device, grants.inGuest(services.executable)),
    fd: descriptorDirectory(device, descriptors),
    maps: generated(() => mapsOf(services, grants)),
    status: generated(() => status(services)),
    task: fixedDirectory(device, () => Object.fromEntries(services.threadIds().map((id) => [id, task]))),
  });
  return fixedDirectory(device, {
    [services.processId]: self,
    self: symlink(device, String(services.processId)),
    cpuinfo: generated(() => cpuinfo(services)),
    meminfo: generated(() => meminfo(services)),
    stat: generated(() => stat(services)),
    sys: nested(device, ['vm'], { overcommit_memory: generated(() => '0\n') }),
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
