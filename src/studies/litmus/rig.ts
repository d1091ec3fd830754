/**
 * Runs a litmus test again and again on a chip with no kernel. A few instructions race only if they
 * fall within a few cycles of each other, so every run draws anew which caches hold each variable,
 * when each thread starts, and how long it dawdles between instructions. The outcome is the chip's own.
 */
import { WAIT } from '../../common/core-clock.js';
import type { DremError } from '../../common/errors.js';
import { Random } from '../../common/random.js';
import { grouped, hex } from '../../common/text.js';
import { OffsetRegisters } from '../../follower/offset-registers.js';
import { ZERO } from '../../isa/registers.js';
import { Chip } from '../../chip/chip.js';
import type { Config } from '../../chip/config.js';
import type { Core, MemoryModel } from '../../chip/core.js';
import { INTERPRETER } from '../../engine/interpreter.js';
import { MAX_PAIRS } from '../../machine/options.js';
import type { Pair } from '../../chip/pair.js';
import { EXECUTE, READ, WRITE } from '../../memory/address-space.js';
import type { Trap } from '../../os/hardware.js';
import type { Image } from './image.js';
import { errorAt, type Location, type Value } from './litmus-test.js';

export const LITMUS_MODES = ['single', 'drem'] as const;

export interface RigOptions {
  readonly config: Config;
  readonly memoryModel: MemoryModel;
  readonly mode: (typeof LITMUS_MODES)[number];
  readonly seed: number;
}

/** Where each replica has the image. Addresses fit in a word, and are unlike the numbers that tests use. */
const BASES = [0x4a3b_0000, 0x6c5d_7000];
const MAX_INSTRUCTIONS_PER_RUN = 100_000;
/** The longest pause in a run is one of these. */
const PAUSE_CYCLES = [20, 150, 500, 1000, 3000];

export class Rig {
  private readonly chip: Chip;
  private readonly random: Random;
  /** For each replica, what each variable starts as. */
  private readonly contents: Uint8Array[];
  private pauseCycles = 0;

  constructor(
    private readonly image: Image,
    { config, memoryModel, mode, seed }: RigOptions,
  ) {
    const { code, dataOffset, sizeBytes, entries } = image;
    const [leader, follower] = BASES.map((start) => ({ start, shiftBytes: 0 }));
    const offsets = new OffsetRegisters([{ sizeBytes, leader, follower }]);
    // A spare core lets a variable start in no thread's cache.
    const pairs = Math.min(entries.length + 1, MAX_PAIRS);
    this.chip = new Chip({
      config,
      memoryModel,
      mode,
      pairs,
      seed,
      offsets,
      strict: true,
      engine: INTERPRETER,
    });
    this.random = new Random(seed, 'litmus');
    this.contents = this.chip.spaces.map((space, replica) => {
      const origin = BASES[replica];
      const map = (start: number, end: number, permissions: number, bytes?: Uint8Array): void =>
        space.map({
          start: origin + start,
          end: origin + end,
          permissions,
          origin,
          backing: { name: 'litmus', bytes },
        });
      map(0, dataOffset, READ | EXECUTE, code);
      map(dataOffset, sizeBytes, READ | WRITE);
      return this.initialMemory(replica);
    });
    for (const core of this.chip.cores) core.beforeBlock.push(this.dawdler(core));
  }

  run(): void {
    const { chip, random, image } = this;
    this.pauseCycles = PAUSE_CYCLES[random.below(PAUSE_CYCLES.length)];
    this.resetMemory();
    const now = Math.max(...chip.cores.map(({ cycles }) => cycles));
    for (const thread of image.entries.keys()) this.start(chip.cpus[thread], now + this.pause());

    chip.leaderAllowance[0] = MAX_INSTRUCTIONS_PER_RUN;
    for (let core = chip.next(); core; core = chip.next()) {
      const pair = chip.cpus[core.index];
      if (pair.state === 'kernel') this.stop(pair, pair.takeTrap());
      else if (chip.leaderAllowance[0] > 0) chip.run(core, Infinity);
      else
        throw this.failure(
          pair,
          `is still running after ${grouped(MAX_INSTRUCTIONS_PER_RUN)} instructions`,
          'Bound its loop.',
        );
    }
  }

  /** What a location holds now, as its type reads it. */
  read(location: Location, replica = 0): bigint {
    if ('register' in location)
      return this.typed(location, this.chip.cpus[location.thread].harts[replica].x[location.register]);
    const physical = this.chip.spaces[replica].translate(BASES[replica] + this.offsetOf(location), READ);
    return this.typed(location, this.chip.arena.data.getBigInt64(physical, true));
  }

  /** A value as a location would hold it. */
  resolve(location: Location, value: Value, replica = 0): bigint {
    if (typeof value === 'bigint') return this.typed(location, value);
    const { image } = this;
    const offset =
      'variable' in value
        ? image.variable(value.variable).offset
        : image.label(value.thread, value.label, value.line);
    return this.typed(location, BigInt(BASES[replica] + offset));
  }

  /** The address of a variable is shown as its name. */
  show(location: Location, replica = 0): string {
    const value = this.read(location, replica);
    const offset = Number(value) - BASES[replica];
    if (offset < 0 || offset >= this.image.sizeBytes) return String(value);
    const variable = this.image.variables.findLast((each) => each.offset <= offset) ?? {
      name: 'code',
      offset: 0,
    };
    return offset === variable.offset ? variable.name : `${variable.name}+${offset - variable.offset}`;
  }

  private typed(location: Location, value: bigint): bigint {
    const { sizeBytes, signed } = this.image.typeOf(location);
    return signed ? BigInt.asIntN(8 * sizeBytes, value) : BigInt.asUintN(8 * sizeBytes, value);
  }

  private offsetOf({ variable, index = 0 }: { variable: string; index?: number }): number {
    const { offset, type } = this.image.variable(variable);
    return offset + index * type.sizeBytes;
  }

  private pause(): number {
    return this.random.below(this.pauseCycles);
  }

  /** Pauses a core before some of its instructions. Its store buffer drains meanwhile. */
  private dawdler(core: Core): () => void {
    const { clock, retired, buffering } = core;
    let [drawnAt, resumeAt] = [-1, 0];
    return () => {
      if (drawnAt !== retired[0] && this.random.below(2) === 0)
        resumeAt = clock.now + this.pause() * this.chip.config.issueWidth;
      drawnAt = retired[0];
      if (clock.now >= resumeAt) return;
      const dueAt = buffering?.buffer.stores.at(0)?.dueAt ?? 0;
      clock.waitUntil(dueAt > clock.now ? Math.min(dueAt, resumeAt) : resumeAt, WAIT.idle);
      core.stopped = true;
    };
  }

  private initialMemory(replica: number): Uint8Array {
    const memory = new Uint8Array(this.image.sizeBytes);
    for (const { location, value } of this.image.test.initial) {
      if ('register' in location) continue;
      const { buffer } = BigInt64Array.of(this.resolve(location, value, replica));
      memory.set(new Uint8Array(buffer, 0, this.image.typeOf(location).sizeBytes), this.offsetOf(location));
    }
    return memory;
  }

  /** Some core writes each variable, and then some read it. */
  private resetMemory(): void {
    const { chip, random } = this;
    for (const { offset, sizeBytes } of this.image.variables) {
      const addresses = BASES.map((base) => base + offset);
      const values = this.contents.map((memory) => memory.slice(offset, offset + sizeBytes));
      chip.cpus[random.below(chip.cpus.length)].copy('out', addresses, values);
      for (const pair of chip.cpus) if (random.below(3) === 0) pair.copy('in', addresses, values);
    }
  }

  private start(pair: Pair, cycle: number): void {
    pair.harts.forEach((hart, replica) => {
      hart.state.fill(0);
      hart.pc = BASES[replica] + this.image.entries[pair.index];
      for (const { location, value } of this.image.test.initial) {
        if ('register' in location && location.thread === pair.index && location.register !== ZERO)
          hart.x[location.register] = this.resolve(location, value, replica);
      }
    });
    pair.wake(cycle);
    pair.leaveKernel(true);
  }

  private stop(pair: Pair, trap: Trap | undefined): void {
    if (trap?.kind === 'breakpoint') return pair.leaveKernel(false);
    if (trap && 'address' in trap) {
      const action = trap.kind === 'misaligned' ? 'made a misaligned atomic access to' : 'could not reach';
      throw this.failure(
        pair,
        `${action} address ${hex(trap.address)}`,
        'Give the register a variable in the initial state, as 0:x6=x;',
      );
    }
    const action = trap?.kind === 'ecall' ? 'made a system call' : 'met an illegal instruction';
    throw this.failure(pair, action, 'Litmus tests run without a kernel: remove it.');
  }

  private failure({ index, leader }: Pair, action: string, remedy: string): DremError {
    const line = this.image.lineAt(index, leader.hart.pc - BASES[0]);
    return errorAt(this.image.test.path, line, `P${index} ${action}.`, remedy);
  }
}
