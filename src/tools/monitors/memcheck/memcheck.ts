/**
 * Checks that each access is in bounds, and that no undefined bit decides a branch, an address or a system call.
 * Undefined values may be copied freely, as a structure's padding is. Accesses only check bounds, and never change them.
 */
import { counted } from '../../../common/text.js';
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { A0, SP } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { KernelAccessEvent } from '../../../machine/hooks/probe.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { REGISTERS, destinationOf, memoryUseOf, overwritesWhatItStores } from '../common/operands.js';
import { argumentsOf, isInBuffer, syscallNameOf } from '../common/syscall-arguments.js';
import type { Call, CallStack } from '../guest/call-stack.js';
import type { HeapBlock, HeapListener } from '../guest/heap.js';
import { POINTER_BYTES } from '../guest/thread-view.js';
import type { Plane } from '../shadow/layout.js';
import {
  MAX_ACCESS_BYTES,
  inSequence,
  type Access,
  type Carried,
  type Instrumentation,
  type Moment,
  type ShadowMonitor,
} from '../shadow/monitor.js';
import type { ShadowMap } from '../shadow/shadow-map.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import { Complaints } from './complaints.js';
import { HeapWatch, IN_BOUNDS } from './heap-watch.js';
import { propagationOf, resultBits } from './propagation.js';
import { Owners, UNKNOWN, UNMARKED, loadedMark, markOf, markingOf, scrambled } from './provenance.js';
import { Scanners } from './scanners.js';
import { DEFINED, Validity, originOf, originOfTag, undefinedTag } from './validity.js';

/** A stack pointer that drops further than this has gone to another stack. */
const MAX_FRAME_BYTES = 16 * 2 ** 20;
/** Calls that use every byte that they read. The others take structures, with padding and unused fields. */
const READS_PLAIN_BYTES =
  /^(p?write(v|64)?|sendm?msg|openat|(mkdir|unlink|faccess|readlink|newfstat)at|chdir)$/;

class ThreadState {
  readonly validity = new Validity();
  /** For each register, the mark of the block that it points into. */
  readonly marks = new Int32Array(REGISTERS);
  /** The lowest that its stack pointer has been on this stack. From there up to the pointer, frames are dead. */
  deepest = Infinity;

  constructor(readonly stack: CallStack) {}
}

export class Memcheck implements ShadowMonitor, HeapListener {
  readonly planes: readonly Plane[] = [
    { compact: true, onLoad: 'read', onStore: 'read' },
    { compact: false, onLoad: 'read', onStore: 'write' },
  ];
  readonly followsRegisters = true;
  private readonly bounds: ShadowMap;
  private readonly tags: Carried;
  private readonly marks: Carried;
  private readonly owners = new Owners();
  private readonly complaints: Complaints;
  private readonly scanners: Scanners;
  private readonly threads: ThreadState[] = [];
  private thread: ThreadState;
  private readonly boundsRead = new Int32Array(MAX_ACCESS_BYTES);

  constructor(private readonly memory: ShadowMemory) {
    const { machine, guest } = memory;
    this.bounds = memory.map();
    this.tags = memory.carry();
    this.marks = memory.carry();
    this.complaints = new Complaints(memory);
    this.scanners = new Scanners(machine, guest);
    this.thread = this.stateOf(0);
    new HeapWatch(memory, this.bounds, this.tags, this.complaints);
    guest.followHeap().listeners.push(this);
  }

  attach(): Attachment {
    const heap = this.memory.guest.followHeap();
    return {
      ...this.memory.add(this, () => ({ allocations: heap.allocations, liveBlocks: heap.live.size })),
      probes: [
        {
          kernelAccess: (event) => event.replica === 'leader' && this.kernelAccess(event),
          syscall: ({ thread }) => (this.stateOf(thread).marks[A0] = UNMARKED),
        },
      ],
    };
  }

  select(thread: number): void {
    this.thread = this.stateOf(thread);
  }

  allocated(block: HeapBlock, call: Call, resized: HeapBlock | undefined): void {
    const mark = markOf(block);
    this.owners.add(block, resized);
    if (call.name === 'posix_memalign') this.memory.fill(this.marks, call.args[0], POINTER_BYTES, mark);
    else if (call.result === block.address) this.stateOf(call.thread).marks[A0] = mark;
    else this.owners.confirm(mark);
  }

  released(block: HeapBlock, { thread }: Call): void {
    const owner = this.owners.strayedFrom(this.stateOf(thread).marks[A0], block.address);
    this.owners.release(block);
    if (!owner || owner === block || !block.release) return;
    const moment = { ...block.release, core: this.memory.machine.chip.current };
    this.complaints.invalidRelease(moment, block.address, owner);
  }

  registersReplaced(): void {
    this.thread.validity.halves.fill(0);
    this.thread.marks.fill(UNKNOWN, 1);
    this.thread.deepest = Infinity;
  }

  instrument(op: Decoded): Instrumentation | undefined {
    const rule = overwritesWhatItStores(op) ? undefined : propagationOf(op);
    const propagate: Instrumentation | undefined = rule && ((hart) => rule(this.thread.validity, hart));
    const marking = overwritesWhatItStores(op) ? undefined : markingOf(op, this.owners);
    const mark: Instrumentation | undefined = marking && ((hart) => marking(this.thread.marks, hart));
    return [this.checkOperands(op), this.followStack(op), propagate, mark].reduce(inSequence);
  }

  retired(access: Access): void {
    if (!access.stores) return;
    const { validity, marks } = this.thread;
    const { use, stored } = access;
    this.checkBounds(access);
    validity.store(use, stored[this.tags.slot]);
    stored[this.marks.slot].fill(
      use.sizeBytes === POINTER_BYTES ? marks[use.source] : scrambled(marks[use.source]),
    );
    if (use.kind !== 'sc') return;
    validity.define(use.destination);
    marks[use.destination] = UNMARKED;
  }

  faulted(access: Access): void {
    const { core, address, sizeBytes } = access;
    // A program that protects memory expects to fault on it.
    if (core.trap?.kind === 'page-fault' && !core.replica.space.permits(address, sizeBytes, 0))
      this.reportAccess(access, address);
  }

  shadow(access: Access): void {
    const { loads, stores, use, sizeBytes } = access;
    if (!loads) return;
    const tags = access.loaded[this.tags.slot];
    if (!stores) this.checkBounds(access);
    const mark = (this.thread.marks[use.destination] = loadedMark(access.loaded[this.marks.slot], sizeBytes));
    const storedMarks = access.stored[this.marks.slot];
    if (use.kind === 'amo') storedMarks.fill(scrambled(mark | storedMarks[0]));
    let any = DEFINED;
    for (let byte = 0; byte < sizeBytes; byte++) any ||= tags[byte];
    if (any === DEFINED || this.scanners.excuses(access, tags[0] === DEFINED))
      return this.thread.validity.define(use.destination);
    this.thread.validity.load(use, tags);
    if (use.kind === 'amo') access.stored[this.tags.slot].fill(undefinedTag(originOfTag(any)));
  }

  private stateOf(thread: number): ThreadState {
    return (this.threads[thread] ??= new ThreadState(this.memory.guest.stackOf(thread)));
  }

  /** What a faulty load returns counts as defined, so that one bug gives one finding. */
  private checkBounds(access: Access): void {
    const { address, sizeBytes, stores } = access;
    const { boundsRead, thread } = this;
    const isDead = this.isInDeadFrame(access);
    const isSound = this.bounds.read(address, sizeBytes, boundsRead) === IN_BOUNDS && !isDead;
    const startsInBounds = !isDead && boundsRead[0] === IN_BOUNDS;
    const owner = startsInBounds ? this.owners.strayedFrom(thread.marks[access.base], address) : undefined;
    if ((isSound && !owner) || thread.stack.inAllocator) return;
    const tags = access.loaded[this.tags.slot];
    if (owner) {
      tags.fill(DEFINED);
      return this.reportAccess(access, address, owner);
    }
    if (!stores && startsInBounds && sizeBytes === MAX_ACCESS_BYTES && address % sizeBytes === 0) {
      // Copying and scanning a word at a time is fine, so long as the bytes beyond the block are not used.
      for (let byte = 0; byte < sizeBytes; byte++)
        if (boundsRead[byte] !== IN_BOUNDS) tags[byte] = undefinedTag(0);
      return;
    }
    tags.fill(DEFINED);
    if (!stores && this.scanners.excuses(access, startsInBounds)) return;
    const first = isDead ? 0 : boundsRead.findIndex((tag) => tag !== IN_BOUNDS);
    this.reportAccess(access, address + first);
  }

  private reportAccess(
    { core, pc, sizeBytes, stores }: Access,
    firstBadByte: number,
    owner?: HeapBlock,
  ): void {
    const what = `of ${counted(sizeBytes, 'byte')}`;
    this.complaints.invalidAccess(this.moment(core, pc), stores, what, firstBadByte, owner);
  }

  /** GCC's own prologues may save registers just below the stack pointer, and a load may have just replaced it. */
  private isInDeadFrame({ core, address, base, use }: Access): boolean {
    if (address < this.thread.deepest || base === SP || use.destination === SP) return false;
    return address < core.hart.address(SP, 0);
  }

  private checkOperands(op: Decoded): Instrumentation | undefined {
    const { rs1, rs2, pc, instruction } = op;
    if (instruction.name === 'ecall') return (hart, core) => this.checkArguments(hart, core);
    if (instruction.unit === 'branch') {
      const outcome = resultBits(op);
      return (hart, core) => {
        const { validity } = this.thread;
        if ((validity.isDefined(rs1) && validity.isDefined(rs2)) || outcome(validity, hart) === 0n) return;
        const register = validity.isDefined(rs1) ? rs2 : rs1;
        this.misuse(core, pc, register, 'branch', 'a branch depends on an uninitialised value');
      };
    }
    if (instruction.name !== 'jalr' && !memoryUseOf(op)) return undefined;
    const message = `${instruction.name === 'jalr' ? "a jump's target" : 'an address'} depends on an uninitialised value`;
    return (_, core) => {
      if (!this.thread.validity.isDefined(rs1)) this.misuse(core, pc, rs1, 'address', message);
    };
  }

  private checkArguments(hart: Hart, core: Core): void {
    const { validity } = this.thread;
    for (const { register, kind } of argumentsOf(hart)) {
      if (kind === 'optional' || validity.halves[2 * register] === 0) continue;
      const message = `argument ${register - A0 + 1} of ${syscallNameOf(hart)} is uninitialised`;
      this.misuse(core, hart.pc, register, 'argument', message);
    }
    validity.define(A0);
  }

  /** The value counts as defined from then on, so that one bug gives few findings. */
  private misuse(
    core: Core,
    pc: number,
    register: number,
    kind: 'branch' | 'address' | 'argument',
    message: string,
  ): void {
    const { validity, stack } = this.thread;
    if (!stack.inAllocator)
      this.complaints.undefinedValue(this.moment(core, pc), kind, message, validity.origins[register]);
    validity.define(register);
  }

  /** A new frame is undefined. Any change to the stack pointer but a step from where it is may be to another stack. */
  private followStack(op: Decoded): Instrumentation | undefined {
    if (destinationOf(op) !== SP) return undefined;
    const step = stepOf(op);
    if (!step) return () => void (this.thread.deepest = Infinity);
    return (hart) => {
      const { memory, thread } = this;
      const frameBytes = -step(hart);
      if (Math.abs(frameBytes) > MAX_FRAME_BYTES) thread.deepest = Infinity;
      if (frameBytes <= 0 || frameBytes > MAX_FRAME_BYTES) return;
      const start = hart.address(SP, -frameBytes);
      if (start < thread.deepest) thread.deepest = start;
      const origin = originOf(memory.sites.at(thread.stack, op.pc), 'stack');
      memory.fill(this.tags, start, frameBytes, undefinedTag(origin));
    };
  }

  private kernelAccess({ core: index, thread, pc, address, sizeBytes, isWrite }: KernelAccessEvent): void {
    const { machine, guest } = this.memory;
    const { leader: core } = machine.chip.cpus[index];
    const caller = machine.kernel.process.scheduler.threadOn(index);
    const stack = guest.stackOf(thread);
    const name = caller?.continuation ? caller.syscall : 'signal delivery';
    const checksValues =
      !isWrite && (READS_PLAIN_BYTES.test(name) || (name === 'sendto' && isInBuffer(core.hart, address)));
    const owner = caller?.continuation && this.strayArgument(core.hart, this.stateOf(thread), address);
    // A futex may be woken or waited on after another thread has released it.
    for (let at = address; at < address + sizeBytes && name !== 'futex' && !stack.inAllocator; at++) {
      const tag = checksValues ? this.tags.map.get(at) : DEFINED;
      const isInBounds = !owner && this.bounds.get(at) === IN_BOUNDS;
      if (isInBounds && tag === DEFINED) continue;
      const moment = { thread, core, trace: stack.trace(pc) };
      if (!isInBounds)
        this.complaints.invalidAccess(moment, isWrite, `by the system call ${name}`, at, owner);
      else
        this.complaints.undefinedValue(
          moment,
          'argument',
          `${name} is given uninitialised bytes`,
          originOfTag(tag),
        );
      break;
    }
    if (!isWrite) return;
    this.tags.map.fill(address, sizeBytes, DEFINED);
    this.marks.map.fill(address, sizeBytes, UNMARKED);
  }

  /** The block of an argument that points at this address, and has no right to it. */
  private strayArgument(hart: Hart, { marks }: ThreadState, address: number): HeapBlock | undefined {
    const pointer = argumentsOf(hart).find(({ register }) => hart.address(register, 0) === address);
    return pointer && this.owners.strayedFrom(marks[pointer.register], address);
  }

  private moment(core: Core, pc: number): Moment {
    const { thread, top } = this.thread.stack;
    return { thread, core, trace: { pc, caller: top } };
  }
}

/** How far an instruction that writes the stack pointer moves it, if it starts from the old value. */
function stepOf({ instruction, rs1, rs2, imm }: Decoded): ((hart: Hart) => number) | undefined {
  const amount = (hart: Hart): number => hart.high32(rs2) * 2 ** 32 + (hart.low32(rs2) >>> 0);
  if (rs1 !== SP) return undefined;
  if (instruction.name === 'addi') return () => imm;
  if (instruction.name === 'add') return amount;
  return instruction.name === 'sub' ? (hart) => -amount(hart) : undefined;
}
