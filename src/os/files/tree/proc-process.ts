/** The texts of /proc that describe the process, or one of its threads. They hold no address. */
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { SECOND, TICKS_PER_SECOND } from '../../clock.js';
import { USER_ID } from '../../identity.js';
import { isData, totalBytes } from '../../memory-map.js';
import { RESOURCES, UNLIMITED } from '../../resource-limits.js';
import { signalSet } from '../../signals/numbers.js';
import type { Thread } from '../../thread.js';
import type { FileServices } from '../services.js';

const STAT_FIELDS = 52;
/** In the order of their numbers, with their units. */
// prettier-ignore
const LIMITS = [
  ['cpu time', 'seconds'], ['file size', 'bytes'], ['data size', 'bytes'], ['stack size', 'bytes'],
  ['core file size', 'bytes'], ['resident set', 'bytes'], ['processes', 'processes'], ['open files', 'files'],
  ['locked memory', 'bytes'], ['address space', 'bytes'], ['file locks', 'locks'], ['pending signals', 'signals'],
  ['msgqueue size', 'bytes'], ['nice priority', ''], ['realtime priority', ''], ['realtime timeout', 'us'],
];

export const lines = (rows: readonly string[]): string => rows.map((row) => `${row}\n`).join('');
export const cpuRange = ({ processors }: FileServices): string =>
  processors > 1 ? `0-${processors - 1}` : '0';
export const commOf = ({ nameBytes }: Thread): string => Buffer.from(nameBytes).toString('latin1');

const stateOf = ({ exited, waiting }: Thread): string =>
  exited ? 'Z (zombie)' : waiting ? 'S (sleeping)' : 'R (running)';
const pendingOf = ({ signals }: Thread): bigint => signalSet(...signals.pending.map(({ signal }) => signal));

/** The main thread is listed until the process ends. */
export function threadsOf({ process: { main, threads } }: FileServices): Thread[] {
  return [...(main?.exited ? [main] : []), ...threads.values()];
}

export function status(services: FileServices, thread: Thread, umask: number): string {
  const { processId, process, processors } = services;
  const { pending, ignored, caught } = process.signals.summary;
  const user = new Array<number>(4).fill(USER_ID).join('\t');
  const kB = (bytes: number): string => `${String(bytes / 1024).padStart(8)} kB`;
  const set = (bits: bigint): string => bits.toString(16).padStart(16, '0');
  const mappings = services.mappings();
  const allowed = [...Array(processors).keys()].filter((cpu) => thread.affinity & (1 << cpu));
  const fields = {
    Name: commOf(thread).replaceAll('\\', '\\\\').replaceAll('\n', '\\n'),
    Umask: umask.toString(8).padStart(4, '0'),
    State: stateOf(thread),
    Tgid: processId,
    Pid: thread.id,
    PPid: 1,
    TracerPid: 0,
    Uid: user,
    Gid: user,
    Groups: '',
    VmSize: kB(totalBytes(mappings)),
    VmHWM: kB(process.residentBytes.peak),
    VmRSS: kB(process.residentBytes.now),
    VmData: kB(totalBytes(mappings.filter(isData))),
    VmStk: kB(totalBytes(mappings.filter(({ backing }) => backing.name === '[stack]'))),
    VmSwap: kB(0),
    Threads: threadsOf(services).length,
    SigPnd: set(pendingOf(thread)),
    ShdPnd: set(pending),
    SigBlk: set(thread.signals.mask),
    SigIgn: set(ignored),
    SigCgt: set(caught),
    CapInh: set(0n),
    CapPrm: set(0n),
    CapEff: set(0n),
    NoNewPrivs: thread.settings.noNewPrivileges,
    Seccomp: 0,
    Cpus_allowed_list: allowed.length === processors ? cpuRange(services) : allowed.join(),
  };
  return lines(Object.entries(fields).map(([name, value]) => `${name}:\t${value}`));
}

/** The fields are numbered as in proc(5), and the others are zero. */
export function stat(services: FileServices, thread: Thread, wholeProcess: boolean): string {
  const { processId, process } = services;
  const { ignored, caught } = process.signals.summary;
  const { nice, policy } = thread.settings;
  const fields: Partial<Record<number, string | number | bigint>> = {
    1: thread.id,
    2: `(${commOf(thread)})`,
    3: stateOf(thread)[0],
    4: 1,
    5: processId,
    6: processId,
    8: -1,
    14: (process.timeUsed(wholeProcess ? undefined : thread) * TICKS_PER_SECOND) / SECOND,
    18: 20 + nice,
    19: nice,
    20: threadsOf(services).length,
    23: totalBytes(services.mappings()),
    24: process.residentBytes.now / PAGE_BYTES,
    25: process.resources.get(RESOURCES.resident).soft,
    31: BigInt.asUintN(31, pendingOf(thread)),
    32: BigInt.asUintN(31, thread.signals.mask),
    33: BigInt.asUintN(31, ignored),
    34: BigInt.asUintN(31, caught),
    39: thread.lastCpu,
    41: policy & 0xff,
  };
  return lines([Array.from({ length: STAT_FIELDS }, (_, index) => fields[index + 1] ?? 0).join(' ')]);
}

export function statm(services: FileServices): string {
  const mappings = services.mappings();
  const sizes = [
    totalBytes(mappings),
    services.process.residentBytes.now,
    0,
    0,
    0,
    totalBytes(mappings.filter(isData)),
    0,
  ];
  return lines([sizes.map((bytes) => bytes / PAGE_BYTES).join(' ')]);
}

export function limits({ process: { resources } }: FileServices): string {
  const row = (name: string, soft: string, hard: string, unit: string): string =>
    `${name.padEnd(26)}${soft.padEnd(21)}${hard.padEnd(21)}${unit && unit.padEnd(10)}`;
  const shown = (value: bigint): string => (value === UNLIMITED ? 'unlimited' : String(value));
  return lines([
    row('Limit', 'Soft Limit', 'Hard Limit', 'Units'),
    ...LIMITS.map(([name, unit], resource) => {
      const { soft, hard } = resources.get(resource);
      return row(`Max ${name}`, shown(soft), shown(hard), unit);
    }),
  ]);
}
