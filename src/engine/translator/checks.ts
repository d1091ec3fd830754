/**
 * The counterpart rules in translated code. A leader sends what `OperandSender` sends. A follower only makes
 * sure that no rule applies, and otherwise leaves for the interpreter, so the rules are written once.
 */
import { CHECK, accessOf, type Check } from '../../fifo/checks.js';
import { RECORD } from '../../fifo/i-fifo.js';
import { HART } from '../../isa/hart.js';
import type { Decoded } from '../../isa/instruction.js';
import { A0, ZERO } from '../../isa/registers.js';
import { CORE, type Emitter } from './emitter.js';
import { operationOf } from './instructions/integer.js';
import type { BlockTable } from './block-table.js';
import type { OffsetTable } from './offset-table.js';
import { i32, i64, rarely, when, type Code } from './wasm.js';

/** What comes before an instruction's own translation. */
export function checkCode(e: Emitter, op: Decoded, check: Check): Code {
  const { pair } = e.target;
  if (!pair?.offsets) return [];
  if (pair.role === 'leader') return check === CHECK.none ? [] : send(e, op, check);
  const code = filter(e, op, check, pair.offsets);
  // A block's immediates cannot carry a pointer across the gap between two regions.
  if (op.instruction.name === 'addi' && e.soundBases.has(op.rs1)) e.soundBases.add(op.rd);
  else e.soundBases.delete(op.rd);
  return code;
}

function filter(e: Emitter, op: Decoded, check: Check, offsets: OffsetTable): Code {
  if (check === CHECK.none) return [];
  // Comparing the target with the leader's, as every transfer does, is filter enough.
  if (check === CHECK.jump || check === CHECK.call || check === CHECK.branch) return [];
  return check <= CHECK.update ? filterAccess(e, op, check, offsets) : filterResult(e, op, check, offsets);
}

function send(e: Emitter, op: Decoded, check: Check): Code {
  const [slot] = e.word;
  const operand = (register: number, field: number): Code =>
    register === ZERO ? [] : i64.store(slot.get, e.x(register), field);
  const isJump = check === CHECK.jump || check === CHECK.call;
  const firstArgument = e.target.pair?.blocks
    ? i64.store(slot.get, i64.load(CORE.get, HART.x + 8 * A0), RECORD.second)
    : [];
  return [
    slot.set(e.recordSlot),
    check <= CHECK.update ? i64.store(slot.get, e.address(op), RECORD.first) : operand(op.rs1, RECORD.first),
    isJump ? firstArgument : check >= CHECK.update ? operand(op.rs2, RECORD.second) : [],
  ];
}

/** The table is exact for mapped addresses. Any other misses, and the interpreter checks it. */
function filterAccess(e: Emitter, op: Decoded, check: Check, offsets: OffsetTable): Code {
  const address = e.address(op);
  const unsound = i64.ne(i64.sub(address, i64.load(e.recordSlot, RECORD.first)), offsets.at(address));
  const blocks = e.target.pair?.blocks;
  const ofAddress = blocks
    ? redirect(e, op, unsound, blocks)
    : e.soundBases.has(op.rs1)
      ? []
      : e.leaveIf(unsound);
  e.soundBases.add(op.rs1);
  if (check !== CHECK.update) return ofAddress;
  // Adding data keeps a pointer sound. What a mask does depends on what is in memory.
  const isSum = op.instruction.name === 'amoadd.d';
  return [ofAddress, e.leaveIf(isSum ? differs(e, op.rs2, RECORD.second) : i32.const(1))];
}

/** An address that lacks its region's offset must have a block's, and be inside that block. */
function redirect(e: Emitter, op: Decoded, lacksRegionOffset: Code, blocks: BlockTable): Code {
  const [leader, offset] = e.long;
  const { sizeBytes, isWrite } = accessOf(op);
  return [
    e.redirected.set(e.address(op)),
    when(lacksRegionOffset, [
      offset.set(i64.sub(e.redirected.get, leader.tee(i64.load(e.recordSlot, RECORD.first)))),
      e.leaveIf(i32.eqz(blocks.allows(offset.get, leader.get, sizeBytes, isWrite))),
      e.redirected.set(blocks.counterpart(leader.get)),
    ]),
  ];
}

function filterResult(e: Emitter, op: Decoded, check: Check, offsets: OffsetTable): Code {
  const { rs1, rs2, instruction } = op;
  const operate = operationOf(op);
  const [leader, own] = e.long;
  const results = [
    leader.set(operate(leaders(e, rs1, RECORD.first), leaders(e, rs2, RECORD.second))),
    own.set(operate(e.x(rs1), e.x(rs2))),
  ];
  const differ = i64.ne(own.get, leader.get);
  if (check !== CHECK.arithmetic && check !== CHECK.shift) return [results, e.leaveIf(differ)];

  const blocks = e.target.pair?.blocks;
  const offset = i64.sub(own.get, leader.get);
  const ofRegion = i64.eq(offset, offsets.at(own.get));
  const isSettled = blocks ? i32.or(ofRegion, blocks.reaches(offset, leader.get)) : ofRegion;
  const unsound = i32.and(offsets.spans(leader.get), i32.eqz(isSettled));
  const [first, second] = [differs(e, rs1, RECORD.first), differs(e, rs2, RECORD.second)];
  const exact = [results, e.leaveIf(i32.and(differ, unsound))];
  // With one operand data, a sum is data, sound or derived just as the other is.
  if (instruction.name === 'add') return when(second, when(rarely(first), exact));
  if (instruction.name !== 'sub') return when(rarely(i32.or(first, second)), exact);
  // The distance between two sound pointers is data, and most other differences take a small number away.
  const [from, to] = [leaders(e, rs2, RECORD.second), leaders(e, rs1, RECORD.first)];
  const ofBlocks = blocks
    ? i32.and(blocks.isBlockOffset(i64.sub(e.x(rs1), to)), blocks.isBlockOffset(i64.sub(e.x(rs2), from)))
    : i32.const(0);
  const isDistance = i32.and(i32.and(offsets.spans(from), offsets.spans(to)), i32.eqz(ofBlocks));
  const closerLook = e.leaveIf(i32.or(unsound, isDistance));
  return [results, when(differ, when(rarely(i32.or(second, offsets.spans(from))), closerLook))];
}

const leaders = (e: Emitter, register: number, field: number): Code =>
  register === ZERO ? i64.const(0) : i64.load(e.recordSlot, field);

const differs = (e: Emitter, register: number, field: number): Code =>
  register === ZERO ? i32.const(0) : i64.ne(leaders(e, register, field), e.x(register));
