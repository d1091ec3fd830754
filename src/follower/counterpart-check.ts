/**
 * Executes a follower's instruction under the rules of `counterparts.ts`, given its leader's address or
 * operands from the I-FIFO. It changes nothing before an alarm, and an access that must wait can come again.
 */
import type { Arena } from '../common/arena.js';
import { CHECK, MAX_ROUNDING_BYTES, OFFSET_UNIT_BYTES, type Check } from '../fifo/checks.js';
import { RECORD, type IFifo } from '../fifo/i-fifo.js';
import { Hart } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';
import { AMO_OPERATIONS } from '../isa/instructions/atomic.js';
import { DISCARD, ZERO } from '../isa/registers.js';
import { ADDRESS_LIMIT } from '../memory/page-table.js';
import type { Rule } from './adoptions.js';
import { BlockCheck } from './block-check.js';
import { describeValues, valuesOf, type Counterparts, type Values } from './counterparts.js';
import { Divergence } from './divergence.js';
import type { OffsetRegisters } from './offset-registers.js';

const ACCESSES: Partial<Record<string, string>> = { load: 'a load from', store: 'a store to' };

export class CounterpartCheck {
  /** The leader's operands, in the registers that the instruction names. Executing it here gives the leader's result. */
  private readonly leader: Hart;
  private readonly offsets: OffsetRegisters;
  private readonly toLeader: OffsetRegisters;
  private readonly blocks: BlockCheck | undefined;

  constructor(
    arena: Arena,
    private readonly pair: number,
    private readonly hart: Hart,
    private readonly iFifo: IFifo,
    private readonly rules: Counterparts,
  ) {
    this.leader = new Hart(arena, hart.environment);
    this.offsets = rules.offsets;
    this.toLeader = rules.offsets.reversed();
    const { blocks, allocator } = rules;
    this.blocks =
      blocks && allocator && new BlockCheck(pair, hart, rules, blocks, allocator, (op) => this.leaderPc(op));
  }

  execute(op: Decoded, check: Check): void {
    const { hart, blocks } = this;
    if (blocks && (check <= CHECK.update || check === CHECK.call))
      return this.executeAmongBlocks(blocks, op, check);
    if (check <= CHECK.update) {
      this.checkAddress(op, check);
      return this.perform(op, check);
    }
    const firstIsData = this.receive(RECORD.first, op.rs1);
    if (this.receive(RECORD.second, op.rs2) && firstIsData) return op.execute(hart, op);
    if (check === CHECK.branch) this.branch(op);
    else this.compute(op, check);
  }

  private executeAmongBlocks(blocks: BlockCheck, op: Decoded, check: Check): void {
    const address = this.leaderValue(RECORD.first);
    if (check === CHECK.jump || check === CHECK.call) {
      const argument = this.leaderValue(RECORD.second);
      if (check === CHECK.jump) {
        blocks.beforeJump(op, address, argument);
        this.checkAddress(op, check);
      }
      blocks.jump(op, argument);
    } else if (!blocks.access(op, address, (redirected) => this.perform(redirected, check))) {
      this.checkAddress(op, check);
      this.perform(op, check);
    }
  }

  private perform(op: Decoded, check: Check): void {
    if (check === CHECK.update) this.update(op);
    else op.execute(this.hart, op);
  }

  /** It also stays in a scratch register, exactly. */
  private leaderValue(field: number): number {
    this.iFifo.receive(field, this.leader, DISCARD);
    return this.leader.address(DISCARD, 0);
  }

  private checkAddress(op: Decoded, check: Check): void {
    const { hart, leader, rules } = this;
    const address = this.leaderValue(RECORD.first);
    const expected = this.offsets.toFollower(address);
    const follower = hart.address(op.rs1, op.imm);
    // Beyond the address space, numbers that are equal may stand for values that are not.
    if (expected === follower && address < ADDRESS_LIMIT) return;
    // A jump ignores the lowest bit.
    if (check === CHECK.jump && Math.floor(expected / 2) === Math.floor(follower / 2)) return;

    const exact = [leader.xUnsigned[DISCARD], hart.exactAddress(op.rs1, op.imm)] as const;
    const isData = exact[0] === exact[1];
    const objection = rules.objectToAddress({ leader: address, follower, isData });
    if (objection === undefined) {
      if (isData) return;
      this.count('addresses', op);
    } else if (expected < 0 || !rules.excuses(this.leaderPc(op))) {
      // A jump is made, and then caught by its target, so that the report can say where each replica went.
      if (check === CHECK.jump) return;
      const action = ACCESSES[op.instruction.unit] ?? 'an atomic access to';
      throw new Divergence('address', this.pair, `${action} ${describeValues(...exact)}: ${objection}`);
    }
    if (op.rs1 !== ZERO) hart.x[op.rs1] = (objection ? BigInt(expected) : exact[0]) - op.imm64;
  }

  private branch(op: Decoded): void {
    const { hart, leader } = this;
    op.execute(leader, op);
    op.execute(hart, op);
    if (hart.nextPc === leader.nextPc) return;
    const taker = hart.nextPc === op.pc + op.lengthBytes ? 'leader' : 'follower';
    const targets = { leader: this.toLeader.toFollower(leader.nextPc), follower: hart.nextPc };
    this.yieldComparison(
      op,
      this.values(op.rs1),
      this.values(op.rs2),
      `only the ${taker} took the branch`,
      targets,
    );
    hart.nextPc = leader.nextPc;
  }

  private compute(op: Decoded, check: Check): void {
    const { hart, leader } = this;
    const { rd } = op;
    const first = this.values(op.rs1);
    const second = this.values(op.rs2);
    if (op.instruction.name === 'sub') this.checkDistance(op, first, second);
    const low = hart.low32(rd);
    const high = hart.high32(rd);
    op.execute(leader, op);
    op.execute(hart, op);
    const result = this.values(rd);
    const counterpart = this.offsets.toFollower(result.leader);
    const inRegion = counterpart !== result.leader && counterpart >= 0;
    if (result.isData || this.rules.isSettled(result)) return;

    if (check === CHECK.comparison) {
      // An alarm leaves the registers as they were.
      hart.setHalves(rd, low, high);
      this.yieldComparison(op, first, second, 'a comparison came out differently');
    } else if (inRegion) {
      const pointer = this.pointerFrom(op, check, first, second, result);
      if (pointer === undefined || pointer === result.follower) return;
      this.count('arithmetic', op);
      return hart.setNumber(rd, pointer);
    } else if (check === CHECK.mixing || check === CHECK.product) {
      if (check === CHECK.mixing && this.rules.isTruncatedPointer((hart.low32(rd) - leader.low32(rd)) | 0))
        return;
      this.count('mixing', op);
    } else return;
    hart.setHalves(rd, leader.low32(rd), leader.high32(rd));
  }

  private checkDistance(op: Decoded, first: Values, second: Values): void {
    const { rules } = this;
    const objection = rules.objectToDistance(first, second);
    if (objection !== undefined && !rules.excuses(this.leaderPc(op)))
      throw new Divergence('address', this.pair, objection);
  }

  private pointerFrom(
    op: Decoded,
    check: Check,
    first: Values,
    second: Values,
    result: Values,
  ): number | undefined {
    const { rules } = this;
    if (check === CHECK.shift) {
      const unitBytes = 2 ** (op.rs2 === ZERO ? op.imm : second.leader % 64);
      // A page's number may have been put together from the indices of a table, of which only the first is derived.
      const reachBytes = unitBytes > OFFSET_UNIT_BYTES ? MAX_ROUNDING_BYTES : unitBytes;
      return second.isData ? rules.roundedPointer(result, reachBytes) : undefined;
    }
    if (check === CHECK.product) {
      const factor = [first, second].find(({ isData }) => isData);
      return factor && rules.roundedPointer(result, factor.leader);
    }
    return (
      rules.keptPointer(first, result) ??
      (op.instruction.name === 'sub' ? undefined : rules.keptPointer(second, result))
    );
  }

  private update(op: Decoded): void {
    const { hart, leader, rules } = this;
    const combine = AMO_OPERATIONS[op.instruction.name.slice(0, -'.d'.length)];
    const received = (field: number): bigint => (this.leaderValue(field), leader.x[DISCARD]);
    const [leaderOld, leaderOperand, operand] = [
      received(RECORD.value),
      received(RECORD.second),
      hart.x[op.rs2],
    ];
    let adopted = false;
    const old = hart.environment.update(op.rs1, 8, (found) => {
      const own = combine(found, operand);
      const result = valuesOf(combine(leaderOld, leaderOperand), own);
      if (result.isData || rules.isSettled(result)) return own;
      const pointer =
        rules.keptPointer(valuesOf(leaderOld, found), result) ??
        rules.keptPointer(valuesOf(leaderOperand, operand), result);
      adopted = pointer !== undefined && pointer !== result.follower;
      return pointer === undefined ? own : BigInt(pointer);
    });
    if (old === undefined) return;
    hart.x[op.rd] = old;
    if (adopted) this.count('arithmetic', op);
  }

  /** Returns only if the comparison may go the leader's way. */
  private yieldComparison(
    op: Decoded,
    first: Values,
    second: Values,
    outcome: string,
    targets?: Divergence['targets'],
  ): void {
    const objection = this.rules.objectToComparison(first, second);
    if (objection === undefined) return this.count('comparisons', op);
    if (!this.rules.excuses(this.leaderPc(op)))
      throw new Divergence('branch', this.pair, `${outcome}, because ${objection}`, targets);
  }

  /** Takes the leader's value of a register, and says whether it is data. */
  private receive(field: number, register: number): boolean {
    if (register !== ZERO) this.iFifo.receive(field, this.leader, register);
    return this.isData(register);
  }

  private isData(register: number): boolean {
    const { hart, leader } = this;
    return (
      hart.low32(register) === leader.low32(register) && hart.high32(register) === leader.high32(register)
    );
  }

  private values(register: number): Values {
    const { hart, leader } = this;
    return {
      leader: leader.address(register, 0),
      follower: hart.address(register, 0),
      isData: this.isData(register),
    };
  }

  private count(rule: Rule, op: Decoded): void {
    this.rules.adoptions.count(rule, this.leaderPc(op));
  }

  private leaderPc({ pc }: Decoded): number {
    return this.toLeader.toFollower(pc);
  }
}
