/** The reference engine: it runs a core one block at a time, through the instruction table. */
import { CHECK } from '../fifo/checks.js';
import type { Block } from '../memory/code-cache.js';
import type { Engine } from '../chip/chip.js';
import { STATUS, TURN, type Core } from '../chip/core.js';

export const INTERPRETER: Engine = {
  run(core) {
    while (core.reachBlock()) {
      const block = fetchBlock(core);
      if (block !== undefined) interpret(core, block, 0);
    }
  },
  runTurns() {},
};

/** The block at the core's program counter. If there is none, the core has trapped. */
export function fetchBlock(core: Core): Block | undefined {
  const { hart, replica } = core;
  const mmu = replica.code.mmus?.[core.index];
  const block = mmu === undefined ? replica.code.fetch(hart.pc) : replica.code.fetchThrough(mmu, hart.pc);
  if (block !== undefined) {
    core.fetchLine(block.line);
  } else {
    const address = hart.exactPc + BigInt(replica.code.faultingAddress(hart.pc, mmu) - hart.pc);
    core.raise({ kind: 'page-fault', address, access: 'fetch' });
  }
  return block;
}

/** Executes a fetched block from its instruction number `first`, as far as the core may. */
export function interpret(core: Core, block: Block, first: number): void {
  // The arrays are taken out first, since V8 would load them again after each instruction.
  const { hart, retired, status, onRetire, checker } = core;
  const clock = core.clock.cell;
  const pc = hart.pcCell;
  const { ops, ticks, checks } = block;
  const allowed = core.turn[TURN.retireLimit] - retired[0] + first;
  const end = allowed < ops.length ? allowed | 0 : ops.length;
  const transfer = block.transfers ? ops.length - 1 : -1;
  for (let index = first; index < end; index++) {
    const op = ops[index];
    if (checker === undefined || checks[index] === CHECK.none) op.execute(hart, op);
    else checker.execute(op, checks[index]);
    if (status[STATUS.stopped] !== 0) return;
    if (index === transfer) {
      core.onTransfer?.(op);
      core.afterTransfer?.(op);
    }
    clock[0] += ticks[index];
    retired[0]++;
    onRetire?.(op);
    pc[0] = index === transfer ? hart.nextPc : pc[0] + op.lengthBytes;
  }
}

/** Retires an instruction that has been executed and is no jump, and executes the rest of its block. */
export function finishBlock(core: Core, block: Block, index: number): void {
  core.clock.cell[0] += block.ticks[index];
  core.retired[0]++;
  core.hart.pc += block.ops[index].lengthBytes;
  interpret(core, block, index + 1);
}
