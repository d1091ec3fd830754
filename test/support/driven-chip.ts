/**
 * A real chip whose cores a test drives by hand, one access at a time and in any order. This is the
 * only place where such tests know how a core is built.
 */
import { assemble } from '../../src/isa/assembler.js';
import { BLOCKED } from '../../src/isa/hart.js';
import { A0 } from '../../src/isa/registers.js';
import { ON_M_FIFO, ON_REPLAY, type Core } from '../../src/chip/core.js';
import { Machine } from '../../src/machine/machine.js';
import { resolveOptions } from '../../src/machine/options.js';
import { readCounters } from '../../src/machine/report/counters.js';
import { PAGE_BYTES, READ } from '../../src/memory/address-space.js';
import { ABSENT } from '../../src/memory/l1-cache.js';
import { STATE_NAMES } from '../../src/memory/mesi.js';
import { baseOf } from '../../src/os/loader/layout.js';
import { TEXT_ADDRESS, elfFromImage } from './elf.js';
import { collect, type Options } from './run-assembly.js';

/** What an access gives when it did not happen. */
export const STALLED = 'stalled';
export const DONE = 'done';

/** Words with a default line each. `xy` is the last two bytes of the line of `x` and the first two of `y`. */
const VARIABLES = { x: 28, xy: 30, y: 32, z: 64 };
export type Variable = keyof typeof VARIABLES;

const WORD_BYTES = 4;
/** Pages that only one core uses. In the default L1, lines a page apart share a set of four ways. */
const PRIVATE_PAGES = 4;
const SCRATCH_OFFSET = 2048;
const IMAGE = assemble(`_start: nop\n.data\n.zero ${(1 + 16 * PRIVATE_PAGES) * PAGE_BYTES}`, TEXT_ADDRESS);
const PROGRAM = elfFromImage(IMAGE);

export class DrivenCore {
  constructor(
    private readonly core: Core,
    private readonly data: number,
  ) {}

  get ic() {
    return this.core.ic.value;
  }

  /** Whether it has stalled and not been woken since. */
  get asleep() {
    return this.core.sleep === ON_REPLAY || this.core.sleep === ON_M_FIFO;
  }

  load(name: Variable) {
    return this.loadAt(VARIABLES[name]);
  }

  store(name: Variable, value: number) {
    this.prepare(VARIABLES[name]).store(A0, 0, WORD_BYTES, value, 0);
    return this.core.stopped ? STALLED : DONE;
  }

  swap(name: Variable, value: number) {
    const old = this.prepare(VARIABLES[name]).update(A0, WORD_BYTES, () => BigInt(value));
    return old === undefined ? STALLED : Number(old);
  }

  reserve(name: Variable) {
    return this.prepare(VARIABLES[name]).loadReserved(A0, WORD_BYTES) === BLOCKED ? STALLED : DONE;
  }

  /** Whether it succeeded. It retires, since the I-FIFO files its outcome under its number. */
  storeConditional(name: Variable, value: number) {
    const outcome = this.prepare(VARIABLES[name]).storeConditional(A0, WORD_BYTES, value, 0);
    if (outcome === BLOCKED) return STALLED;
    this.core.retired[0]++;
    return outcome === 0;
  }

  /** Pushes a variable out of the L1, by reading private lines of its set. */
  evict(name: Variable) {
    for (let page = 0; page < PRIVATE_PAGES; page++) this.readPrivate(page * PAGE_BYTES + VARIABLES[name]);
  }

  /** Makes private accesses until its IC is `ic`. */
  runTo(ic: number) {
    while (this.ic < ic) this.readPrivate(SCRATCH_OFFSET);
  }

  /** Sets the IC of a core that has done nothing yet, as if it had run for long. */
  startAt(ic: number) {
    this.core.ic.cell[0] = ic;
  }

  /** The variable's value in this replica's memory. Looking is no access. */
  peek(name: Variable) {
    return this.core.hart.data.getInt32(this.physical(name), true);
  }

  /** The MESI state of the variable's line in this core's L1. */
  state(name: Variable) {
    const { l1d, board } = this.core;
    const slot = l1d.find(Math.floor(this.physical(name) / board.config.lineBytes));
    return slot === ABSENT ? 'I' : STATE_NAMES[l1d.state(slot)];
  }

  private physical(name: Variable) {
    return this.core.replica.space.translate(this.data + VARIABLES[name], READ);
  }

  private readPrivate(offset: number) {
    const first = (1 + this.core.index * PRIVATE_PAGES) * PAGE_BYTES;
    if (this.loadAt(first + offset) === STALLED) throw new Error(`A private access stalled at IC ${this.ic}`);
  }

  private loadAt(offset: number) {
    const at = this.prepare(offset).load(A0, 0, WORD_BYTES);
    return at === BLOCKED ? STALLED : this.core.hart.data.getInt32(at, true);
  }

  /** Gives the core a turn without end, and an address in a0. */
  private prepare(offset: number) {
    const { core } = this;
    core.stopped = false;
    core.turn.fill(Infinity);
    core.hart.setNumber(A0, this.data + offset);
    return core.hart.environment;
  }
}

/** Every variable starts at 0. */
export function drivenPairs(pairs: number, options: Options = {}) {
  const { probe, events } = collect('dependency', 'rendezvous', 'stall', 'busRequest');
  const config = { limits: { memoryBytes: 2 ** 20 }, ...options.config };
  const machine = new Machine(
    resolveOptions({ program: PROGRAM, pairs, strict: true, ...options, config, probes: [probe] }),
  );
  const drive = (role: 'leader' | 'follower') => {
    const data = baseOf(machine.settings.layout.regions.image[role]) + (IMAGE.dataAddress ?? 0);
    const cores = machine.chip.cores.filter(({ replica }) => replica.role === role);
    return cores.map((core) => new DrivenCore(core, data));
  };
  return {
    leaders: drive('leader'),
    followers: drive('follower'),
    /** Each as "#0 at 50 -> #2 at 25": the source's core and IC, then the destination's. */
    dependencies: () =>
      events.dependency.map(
        (each) => `#${each.sourceCore} at ${each.sourceIc} -> #${each.core} at ${each.ic}`,
      ),
    rendezvous: () => events.rendezvous.map(({ cause }) => cause),
    busRequests: () => events.busRequest.map(({ request }) => request),
    stalls: () => events.stall,
    counters: () => readCounters(machine),
  };
}

export const twoPairs = (options?: Options) => drivenPairs(2, options);
