/** What a report says about a divergence. */
import { basename } from 'node:path';
import { hex } from '../../common/text.js';
import { BlockFault, type Divergence, type DivergenceKind } from '../../follower/divergence.js';
import { X_NAMES } from '../../isa/registers.js';
import type { FindingNote } from '../findings.js';
import type { Machine } from '../machine.js';
import type { Attachment } from '../hooks/tool.js';
import { assess, type Assessment } from './assessment.js';
import type { BacktraceFrame, CodePlace, Places } from './places.js';
import { decidingRegisters, findMismatches } from './registers.js';
import { reconstruct, type Scene } from './scene.js';

const HISTORY_INSTRUCTIONS = 12;

/** One instruction, as each replica has it. */
export interface Step {
  readonly leader: CodePlace;
  readonly follower: CodePlace;
}

export interface RegisterDifference {
  readonly name: string;
  readonly leader: string;
  /** Null if the instruction that diverged has overwritten it. */
  readonly follower: string | null;
  /** The instruction that diverged depends on it. */
  readonly corrupted: boolean;
}

/** One execution of an instruction by a leader, which had retired `retired` before it. */
export interface Decision {
  readonly pair: number;
  readonly retired: number;
  readonly pc: number;
}

/** The attachment of a tool that follows input may have this too. */
export interface InputWitness {
  /** Which input a register held there, and what put it in place. Empty if none. */
  inputBehind(decision: Decision, register: number): FindingNote[];
}

export interface InputInRegister {
  readonly register: string;
  /** Their backtraces are at the leader's addresses. */
  readonly notes: readonly FindingNote[];
}

export interface BlockReport {
  readonly address: string;
  readonly sizeBytes: number;
  /** The calls that made it and released it. */
  readonly allocatedAt: CodePlace;
  readonly freedAt: CodePlace | null;
}

export interface DivergenceReport {
  readonly kind: DivergenceKind;
  readonly pair: number;
  readonly thread: number;
  /** What it looks like. This is advice: the run is stopped either way. */
  readonly assessment: Assessment;
  /** One plain sentence on what happened. It may hold a symbol, which is the guest's text. */
  readonly summary: string;
  /** What the check found. */
  readonly detail: string;
  /** One sentence that names the flag with which an honest program could go on, if there is one. */
  readonly remedy?: string | null;
  /** Where each replica went, after a jump or branch; otherwise where it stood. */
  readonly leader: CodePlace;
  readonly follower: CodePlace;
  /** The instruction that the replicas disagreed on, at the leader's address. */
  readonly at: CodePlace;
  /** The thread's last instructions, oldest first, ending with that one. */
  readonly history: readonly Step[];
  /** That instruction and the calls that led to it, innermost first, at the follower's addresses. */
  readonly backtrace: readonly BacktraceFrame[];
  /** Registers in use before it that differ by something other than an offset, the corrupted first. */
  readonly registers: readonly RegisterDifference[];
  /** Instructions that the leader had retired beyond that one. None of them had any effect outside it. */
  readonly leadInstructions: number;
  /** Under `block` diversity: the heap block that the pointer was made for, at the leader's addresses. */
  readonly block?: BlockReport;
  /** With the `taint` monitor: the registers that the instruction depends on and that input has reached. */
  readonly input?: readonly InputInRegister[];
}

export function reportDivergence(machine: Machine, places: Places, divergence: Divergence): DivergenceReport {
  const { kind, pair, message, targets } = divergence;
  const { offsets } = machine.settings.layout;
  const scene = reconstruct(machine, divergence);
  const { pcs, harts, history, leadInstructions } = scene;
  const step = (leader: number | bigint, follower: number | bigint): Step => ({
    leader: places.code('leader', leader),
    follower: places.code('follower', follower),
  });
  const last = step(pcs.leader, pcs.follower);
  const at = last.leader;
  const earlier = history.slice(1 - HISTORY_INSTRUCTIONS).map(({ pc }) => step(pc, offsets.toFollower(pc)));
  const mismatches = findMismatches(scene, offsets);
  return {
    kind,
    pair,
    thread: machine.kernel.process.scheduler.threadOn(pair)?.index ?? 0,
    ...assess(
      machine,
      scene,
      mismatches,
      at.symbol ? `${at.symbol}()` : basename(at.mapping ?? 'unmapped memory'),
    ),
    detail: message,
    ...(targets ? step(targets.leader, targets.follower) : last),
    at,
    history: [...earlier, last],
    // Only the follower's stack is as it was: the leader has run on.
    backtrace: places.backtrace('follower', harts.follower, pcs.follower),
    registers: mismatches.map(({ register, leader, follower, corrupted }) => ({
      name: X_NAMES[register],
      leader: hex(leader),
      follower: follower === undefined ? null : hex(follower),
      corrupted,
    })),
    leadInstructions,
    ...traceInput(machine, scene),
    ...describeBlock(places, divergence),
  };
}

function describeBlock(places: Places, divergence: Divergence): Pick<DivergenceReport, 'block'> {
  const block = divergence instanceof BlockFault ? divergence.trespass.block : undefined;
  if (!block) return {};
  // The last bytes of a call are on its line, and the return address may not be.
  const call = (returnsTo: number): CodePlace => ({
    ...places.code('leader', returnsTo - 2),
    instruction: null,
  });
  const { start, sizeBytes, allocatedAt, releasedAt } = block;
  const freedAt = releasedAt === undefined ? null : call(releasedAt);
  return { block: { address: hex(start), sizeBytes, allocatedAt: call(allocatedAt), freedAt } };
}

function traceInput({ attachments }: Machine, scene: Scene): Pick<DivergenceReport, 'input'> {
  const witness = attachments.find((each): each is InputWitness & Attachment => 'inputBehind' in each);
  if (!witness) return {};
  const decision = { pair: scene.divergence.pair, retired: scene.retired, pc: Number(scene.pcs.leader) };
  const input = [...new Set(decidingRegisters(scene))].map((register) => ({
    register: X_NAMES[register],
    notes: witness.inputBehind(decision, register),
  }));
  return { input: input.filter(({ notes }) => notes.length > 0) };
}
