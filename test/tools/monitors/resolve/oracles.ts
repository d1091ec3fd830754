/** Two checks that trailing metadata is exact. Neither oracle knows of logs, arcs or versions, and no monitor sees one. */
import { Random, scramble } from '../../../../src/common/random.js';
import type { RunOptions } from '../../../../src/index.js';
import type { DataEvent, Probe } from '../../../../src/machine/hooks/probe.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { LabelRegisters } from '../../../../src/tools/monitors/resolve/label-registers.js';
import type { Lifeguard } from '../../../../src/tools/monitors/resolve/lifeguard.js';
import { Trailing, type TrailingStatistics } from '../../../../src/tools/monitors/resolve/trailing.js';
import { inputByteOf, isCopy } from '../../../../src/tools/monitors/taint/labels.js';
import { taintOf, TrailingTaint } from '../../../../src/tools/monitors/taint/trailing-taint.js';
import { elfFromAssembly } from '../../../support/elf.js';
import { pick } from '../../../support/float-operands.js';
import { runGuest } from '../../../support/guest.js';
import { presetFor, storeBufferFor } from '../../../support/hardware-presets.js';
import { join, spawn, syscall } from '../../../support/linux.js';

type Loads = Map<string, number[]>;

function compare(expected: Loads, found: Loads, statistics: unknown) {
  const wrong = [...expected].filter(([load, bytes]) => bytes.join() !== found.get(load)?.join());
  return {
    loads: expected.size,
    wrong: wrong.map(([load]) => load),
    ...(statistics as { resolve: TrailingStatistics }).resolve,
  };
}

const logFor = (seed: number) => [16, 40, 256][seed % 3];

/** Names each load by its thread and its number among that thread's instructions. */
function counting() {
  const retired: number[] = [];
  return {
    next: (thread: number) => `${thread}:${(retired[thread] ?? 0) + 1}`,
    retire: (thread: number) => (retired[thread] = (retired[thread] ?? 0) + 1),
  };
}

const INPUT_BYTES = 120;

/** Threads that copy bytes of input about a few lines, with every size, alignment and kind of access. */
function copyingProgram(seed: number) {
  const random = new Random(seed, 'copying program');
  const threads = 2 + random.below(4);
  const hotBytes = pick(random, [8, 24, 80, 300]);
  const register = () => pick(random, ['t0', 't1', 't2']);
  const place = () => `${random.below(hotBytes) - (hotBytes >> 1)}(s0)`;
  const aligned = () => `addi t3, s0, ${(random.below(hotBytes) - (hotBytes >> 1)) & -8}`;
  const load = () => `${pick(random, ['lbu', 'lhu', 'lwu', 'ld'])} ${register()}, ${place()}`;
  const store = () => `${pick(random, ['sb', 'sh', 'sw', 'sd'])} ${register()}, ${place()}`;
  const fresh = () => `ld ${register()}, ${random.below(INPUT_BYTES - 8)}(s1)`;
  const rare = [
    () => `${aligned()}; amoswap.${pick(random, ['w', 'd'])} ${register()}, ${register()}, (t3)`,
    () => `${aligned()}; lr.d ${register()}, (t3); sc.d t4, ${register()}, (t3)`,
    () => `fld ft0, ${place()}; fsd ft0, ${place()}`,
    () => `ld t4, ${pick(random, [512, 1024, 1536])}(s0)`,
    () => 'fence',
  ];
  const step = () =>
    (random.below(8) === 0 ? pick(random, rare) : pick(random, [load, load, store, store, fresh]))();
  const each = (line: (thread: number) => string, from = 0) =>
    Array.from({ length: threads - from }, (_, i) => line(i + from)).join('\n');
  const body = (thread: number) => `
    thread${thread}: lw t4, 0(s2); beqz t4, thread${thread}; li s3, 12
    1: ${Array.from({ length: 20 }, step).join('\n')}
      addi s3, s3, -1; bnez s3, 1b
      ${thread === 0 ? 'j finish' : syscall('exit', 0)}`;
  const source = `
    _start: la s0, shared + 4096; la s1, input; la s2, go; ${syscall('read', 0, 's1', INPUT_BYTES)}; ld t0, 0(s1)
      ${each((thread) => spawn(`thread${thread}`, `ids + ${4 * thread}`), 1)}
      li t4, 3000
    1: addi t4, t4, -1; bnez t4, 1b; li t4, 1; sb t4, 0(s2)
      ${each(body)}
    finish: ${each((thread) => join(`ids + ${4 * thread}`), 1)}
      ${syscall('exit_group', 0)}
    .data
    shared: .zero 8192
    input: .zero 512
    go: .zero 256
    ids: .zero 64`;
  return { program: elfFromAssembly(source), pairs: threads };
}

/**
 * Byte n of the input is n + 2, and the program only copies. So the data that a load returns says which
 * byte of input its taint must name.
 */
export async function checkTaint(seed: number, overrides: Partial<RunOptions> = {}) {
  const [expected, found] = [new Map() as Loads, new Map() as Loads];
  const { next, retire } = counting();
  const numbers = new WeakMap<object, number>();
  const tool: Tool = {
    name: 'taint',
    needsInterpreter: true,
    attach(machine) {
      const taint = new TrailingTaint(machine, { log: logFor(seed) });
      const [capture, propagate] = [taint.capture.bind(taint), taint.propagate.bind(taint)];
      taint.capture = (event, core) => (numbers.set(event, retire(event.thread)), capture(event, core));
      taint.propagate = (event, registers, bytes) => {
        const labels =
          event.kind === 'instruction' && event.reads
            ? [...bytes.subarray(0, event.sizeBytes)].map(taintOf)
            : [];
        const named = labels.map((label) => (isCopy(label) ? inputByteOf(label) : -1));
        if (named.length > 0) found.set(`${event.thread}:${numbers.get(event)}`, named);
        propagate(event, registers, bytes);
      };
      return taint.attach();
    },
  };
  const oracle: Probe = {
    loadPerformed({ replica, thread, value, sizeBytes, address }) {
      // Thread ids are not input.
      if (replica !== 'leader' || (sizeBytes === 4 && address % 4096 >= 768 && address % 4096 < 832)) return;
      const bytes = Array.from({ length: sizeBytes }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn));
      expected.set(
        next(thread),
        bytes.map((byte) => Math.max(byte - 2, -1)),
      );
    },
  };
  const { report } = await runGuest({
    ...copyingProgram(seed),
    seed,
    stdin: Uint8Array.from({ length: INPUT_BYTES }, (_, i) => i + 2),
    mode: seed % 4 === 0 ? 'drem' : 'single',
    memoryModel: 'tso',
    config: { ...presetFor(seed).config, storeBuffer: storeBufferFor(seed).storeBuffer },
    probes: [oracle],
    tools: [tool],
    ...overrides,
  });
  return { ending: report.ending, ...compare(expected, found, report.tools.taint) };
}

/** What a store leaves in a byte, which tells it from every other store. */
const fingerprint = (store: string, byte: number) =>
  [...store].reduce((hash, each) => scramble(hash + each.charCodeAt(0)), byte) >>> 1 || 1;

/** For any program: every load's metadata must be that of the very stores that it read from. */
export async function checkProducers(options: RunOptions) {
  const [expected, found] = [new Map() as Loads, new Map() as Loads];
  const { next, retire } = counting();
  const lifeguard: Lifeguard<LabelRegisters, { name: string }> = {
    newRegisters: () => new LabelRegisters(),
    newDetail: () => ({ name: '' }),
    capture(event) {
      if (event.kind === 'instruction') event.detail.name = `${event.thread}:${retire(event.thread)}`;
    },
    propagate({ kind, reads, sizeBytes, detail }, _, bytes) {
      if (kind === 'instruction' && reads) found.set(detail.name, [...bytes.subarray(0, sizeBytes)]);
      for (let i = 0; i < sizeBytes; i++) bytes[i] = kind === 'instruction' ? fingerprint(detail.name, i) : 0;
    },
  };
  const attach: Tool['attach'] = (machine) => {
    const [space] = machine.chip.spaces;
    const discard = space.discard.bind(space);
    space.discard = (start, end) => {
      for (const address of memory.keys()) if (address >= start && address < end) memory.delete(address);
      discard(start, end);
    };
    return new Trailing(machine, 'producers', lifeguard, { log: logFor(options.seed ?? 0) }).attachment();
  };

  const memory = new Map<number, number>();
  const buffers: Map<number, number>[][] = [];
  const addresses = ({ address, sizeBytes }: Pick<DataEvent, 'address' | 'sizeBytes'>) =>
    Array.from({ length: sizeBytes }, (_, i) => address + i);
  const leader =
    <Event extends { replica: string }>(handle: (event: Event) => unknown) =>
    (event: Event) =>
      void (event.replica === 'leader' && handle(event));
  const oracle: Probe = {
    storeRetired: leader((store) =>
      (buffers[store.core] ??= []).push(
        new Map(addresses(store).map((at, i) => [at, fingerprint(next(store.thread), i)])),
      ),
    ),
    storeCommitted: leader(({ core }) =>
      buffers[core].shift()?.forEach((label, at) => memory.set(at, label)),
    ),
    loadPerformed: leader((load) => {
      const labelAt = (at: number) =>
        (buffers[load.core]?.findLast((store) => store.has(at)) ?? memory).get(at) ?? 0;
      expected.set(next(load.thread), addresses(load).map(labelAt));
    }),
    kernelAccess: leader((access) => access.isWrite && addresses(access).forEach((at) => memory.delete(at))),
  };
  const { report } = await runGuest({
    ...options,
    probes: [oracle],
    tools: [{ name: 'producers', needsInterpreter: true, attach }],
  });
  return { ending: report.ending, ...compare(expected, found, report.tools.producers) };
}
