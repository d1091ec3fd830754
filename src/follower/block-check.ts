/** What `block` diversity adds to a follower's check: accesses through a block's pointers, and calls to the allocator. */
import { accessOf } from '../fifo/checks.js';
import type { Hart } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';
import { A0, DISCARD } from '../isa/registers.js';
import { RETURN_MARK, type AllocatorCalls } from './allocator-calls.js';
import type { Counterparts } from './counterparts.js';
import { BlockFault } from './divergence.js';
import { isBlockOffset, type HeapBlocks, type Trespass } from './heap-blocks.js';

/** Each access again, with its base in a register that no program sees. */
const redirected = new WeakMap<Decoded, Decoded>();

export class BlockCheck {
  constructor(
    private readonly pair: number,
    private readonly hart: Hart,
    private readonly rules: Counterparts,
    private readonly blocks: HeapBlocks,
    private readonly allocator: AllocatorCalls,
    private readonly leaderPc: (op: Decoded) => number,
  ) {}

  /** Performs an access with `perform`, and says so, if its pointer is a block's or is marked. */
  access(op: Decoded, leader: number, perform: (op: Decoded) => void): boolean {
    const { hart } = this;
    const follower = hart.address(op.rs1, op.imm);
    const counterpart = this.rules.offsets.toFollower(leader);
    const isMarked = follower - RETURN_MARK === counterpart;
    if (!isMarked && !isBlockOffset(follower - leader)) return false;
    const { sizeBytes, isWrite } = accessOf(op);
    if (!isMarked) this.raise(op, this.blocks.check(follower - leader, leader, sizeBytes, isWrite));

    const again = redirected.get(op) ?? { ...op, rs1: DISCARD };
    redirected.set(op, again);
    hart.x[DISCARD] = BigInt(counterpart) - op.imm64;
    if (!isMarked || op.instruction.name !== 'sd') return (perform(again), true);
    const own = hart.x[op.rs2];
    hart.x[op.rs2] = this.allocator.stored(this.pair, hart, own);
    perform(again);
    hart.x[op.rs2] = own;
    return true;
  }

  /** Takes a mark or a block's offset from the target of a jump through a register. `result` is the leader's a0. */
  beforeJump(op: Decoded, leader: number, result: number): void {
    const { hart } = this;
    const follower = hart.address(op.rs1, op.imm);
    const counterpart = this.rules.offsets.toFollower(leader);
    const returns = follower - RETURN_MARK === counterpart;
    if (!returns && !this.blocks.reaches(follower - leader, leader)) return;
    hart.setNumber(op.rs1, counterpart - op.imm);
    if (returns) this.allocator.returned(this.pair, hart, result);
  }

  /** Makes a jump, which may enter the allocator. `argument` is the leader's a0. */
  jump(op: Decoded, argument: number): void {
    const { hart, allocator } = this;
    const target = op.instruction.name === 'jal' ? op.pc + op.imm : hart.address(op.rs1, op.imm);
    const callee = allocator.functionAt(target);
    if (callee) this.raise(op, allocator.objectToCall(callee, argument, hart.address(A0, 0)));
    op.execute(hart, op);
    if (callee) allocator.entered(callee, hart, argument);
  }

  private raise(op: Decoded, trespass: Trespass | undefined): void {
    if (trespass && !this.rules.excuses(this.leaderPc(op)))
      throw new BlockFault('address', this.pair, trespass);
  }
}
