/**
 * Which heap block each pointer was made for. Every block has a mark, which its pointers carry through registers
 * and memory. So a stale pointer is known after the memory is reused, and a stray one inside another block, though
 * the allocator runs unchanged. Marks add and subtract with their values, since compilers reach one array as
 * `a + (b - a)`. A value that any other arithmetic has made from a pointer is unknown, and is never checked.
 */
import type { Hart } from '../../../isa/hart.js';
import type { Decoded } from '../../../isa/instruction.js';
import { DISCARD } from '../../../isa/registers.js';
import { computedRegisterOf, ignoresSources, isFloatMove, sourcesOf } from '../common/operands.js';
import type { HeapBlock } from '../guest/heap.js';
import { POINTER_BYTES } from '../guest/thread-view.js';

export const UNMARKED = 0;
export const UNKNOWN = -(2 ** 31);
/** A pointer to a block that was released before this many others is no longer checked. */
const REMEMBERED_RELEASES = 1 << 16;

interface Owner {
  readonly block: HeapBlock;
  /** The mark that the block had before `realloc` left it in place. */
  previous: number;
  /** A later mark, which the program knows to be for the same address. */
  sameAs: number;
}

/** Ids are scrambled, so that no sum of a few marks is another's. */
export function markOf({ id }: HeapBlock): number {
  const once = Math.imul(id ^ (id >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

export class Owners {
  private readonly byMark = new Map<number, Owner>();
  private readonly releases = new Int32Array(REMEMBERED_RELEASES);
  private released = 0;

  add(block: HeapBlock, resized: HeapBlock | undefined): void {
    const previous = resized?.address === block.address ? markOf(resized) : UNMARKED;
    this.byMark.set(markOf(block), { block, previous, sameAs: UNMARKED });
  }

  release(block: HeapBlock): void {
    const slot = this.released++ % REMEMBERED_RELEASES;
    this.byMark.delete(this.releases[slot]);
    this.releases[slot] = markOf(block);
  }

  /** A program that has seen that `realloc` did not move a block may go on using its old pointers. */
  confirm(mark: number): void {
    for (let owner = this.byMark.get(mark); owner && owner.previous !== UNMARKED;) {
      const earlier = this.byMark.get(owner.previous);
      owner.previous = UNMARKED;
      if (earlier) earlier.sameAs = mark;
      owner = earlier;
    }
  }

  /** The block that a pointer was made for, if that is known and it has no right to this address. */
  strayedFrom(mark: number, address: number): HeapBlock | undefined {
    const block = mark === UNMARKED || mark === UNKNOWN ? undefined : this.blockOf(mark);
    if (block === undefined || block.release) return block;
    const offset = address - block.address;
    return offset === 0 || (offset > 0 && offset < block.usableBytes) ? undefined : block;
  }

  private blockOf(mark: number): HeapBlock | undefined {
    const first = this.byMark.get(mark);
    let owner = first;
    while (first && owner && owner.sameAs !== UNMARKED)
      owner = this.byMark.get((first.sameAs = owner.sameAs));
    return owner?.block;
  }
}

/** The mark of a value that is loaded, from those of its bytes. Part of a pointer is unknown. */
export function loadedMark(bytes: Int32Array, sizeBytes: number): number {
  for (let byte = 1; byte < sizeBytes; byte++) if (bytes[byte] !== bytes[0]) return UNKNOWN;
  return sizeBytes === POINTER_BYTES ? bytes[0] : scrambled(bytes[0]);
}

export const scrambled = (mark: number): number => (mark === UNMARKED ? UNMARKED : UNKNOWN);

type Rule = (left: number, right: number) => number;

const sum: Rule = (left, right) => (left === UNKNOWN || right === UNKNOWN ? UNKNOWN : (left + right) | 0);
const difference: Rule = (left, right) => sum(left, -right | 0);
const first: Rule = (left) => left;
const none: Rule = () => UNMARKED;

function ruleOf(op: Decoded): Rule {
  const { name } = op.instruction;
  if (ignoresSources(op) || name.startsWith('slt')) return none;
  if (name === 'add' || name === 'addi') return sum;
  if (name === 'sub') return difference;
  if (name === 'subw') return (left, right) => scrambled(difference(left, right));
  // A pointer keeps its block when its low bits are set or cleared. Those bits alone are a plain number.
  if (name === 'andi') return op.imm < 0 ? first : none;
  if ((name === 'ori' && op.imm >= 0) || isFloatMove(op)) return first;
  return (left, right) => scrambled(left | right);
}

/** What an instruction does to the marks of a thread's registers, apart from what it loads. Undefined if nothing. */
export function markingOf(
  op: Decoded,
  owners: Owners,
): ((marks: Int32Array, hart: Hart) => void) | undefined {
  const destination = computedRegisterOf(op);
  const [left, right, third] = sourcesOf(op);
  const compares = /^(beq|bne|sub|xor)$/.test(op.instruction.name) && left !== 0 && right !== 0;
  if (destination === DISCARD && !compares) return undefined;
  const rule = ruleOf(op);
  return (marks, hart) => {
    const result = rule(marks[left], marks[right] | marks[third]);
    if (compares && marks[left] !== marks[right] && hart.address(left, 0) === hart.address(right, 0)) {
      owners.confirm(marks[left]);
      owners.confirm(marks[right]);
      // The compiler may now use either register for the other.
      marks[left] = marks[right] = UNKNOWN;
    }
    marks[destination] = result;
  };
}
