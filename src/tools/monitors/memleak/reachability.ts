/**
 * Which objects the program could still reach when it ended. Counts alone miss a ring of lost objects, and
 * mistake a pointer that has lost its label, say by going through a pipe, for a leak. So here a word
 * counts if it has an object's label and still points near it, or if it has no label and holds its very address.
 */
import { X_NAMES } from '../../../isa/registers.js';
import type { Machine } from '../../../machine/machine.js';
import { EXECUTE, PAGE_BYTES, WRITE, type AddressSpace } from '../../../memory/address-space.js';
import { POINTER_BYTES } from '../guest/thread-view.js';
import type { Framework } from '../resolve/framework.js';
import type { HeapObject } from './references.js';

export interface Leak {
  readonly object: HeapObject;
  /** The objects that only it leads to. */
  readonly held: readonly HeapObject[];
  /** One of those points back at it, so no count fell to 0. */
  readonly isRing: boolean;
}

export function findLeaks(
  machine: Machine,
  framework: Framework,
  objects: ReadonlyMap<number, HeapObject>,
): Leak[] {
  if (objects.size === 0) return [];
  const graph = new PointerGraph(machine, framework, objects);
  const seen = new Set<HeapObject>();
  const reach = (roots: readonly HeapObject[]): HeapObject[] => {
    const reached: HeapObject[] = [];
    const visit = (object: HeapObject): void => {
      if (!seen.has(object)) reached.push(object);
      seen.add(object);
    };
    roots.forEach(visit);
    for (const object of reached) graph.targets.get(object)?.forEach(visit);
    return reached;
  };
  // A block that `realloc` still has is in no pointer's keeping.
  reach([...graph.roots, ...[...objects.values()].filter(({ resizes }) => resizes > 0)]);

  const lost = [...objects.values()].filter((object) => !seen.has(object));
  const pointedAt = new Set(lost.flatMap((object) => graph.targets.get(object) ?? []));
  // An object that a ring holds may be older than the ring. In this order it comes after whatever leads to it.
  return finishingOrder(lost, graph.targets)
    .reverse()
    .flatMap((object) =>
      seen.has(object) ? [] : { object, held: reach([object]).slice(1), isRing: pointedAt.has(object) },
    )
    .sort((a, b) => a.object.label - b.object.label);
}

/** Depth first, each object after all that it leads to. Lists can be too long for recursion. */
function finishingOrder(
  lost: readonly HeapObject[],
  targets: ReadonlyMap<HeapObject, HeapObject[]>,
): HeapObject[] {
  const unvisited = new Set(lost);
  const order: HeapObject[] = [];
  for (const first of unvisited) {
    unvisited.delete(first);
    const path = [{ object: first, next: 0 }];
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const target = targets.get(top.object)?.[top.next++];
      if (target && unvisited.delete(target)) path.push({ object: target, next: 0 });
      if (target) continue;
      order.push(top.object);
      path.pop();
    }
  }
  return order;
}

/** What the registers and memory outside the heap point at, and what each object does. */
class PointerGraph {
  readonly roots: HeapObject[] = [];
  readonly targets = new Map<HeapObject, HeapObject[]>();
  private readonly sorted: HeapObject[];
  private readonly byAddress: Map<number, HeapObject>;

  constructor(
    machine: Machine,
    private readonly framework: Framework,
    private readonly objects: ReadonlyMap<number, HeapObject>,
  ) {
    this.sorted = [...objects.values()].sort((a, b) => a.block.address - b.block.address);
    this.byAddress = new Map(this.sorted.map((object) => [object.block.address, object]));
    for (const { index, cpu, saved } of machine.kernel.process.threads.values()) {
      const registers = Buffer.from(cpu ? cpu.harts[0].state : saved[0].state);
      for (let register = 1; register < X_NAMES.length; register++) {
        const [label] = framework.monitorOf(index).registers.save(register);
        const target = this.targetOf(label, pointerAt(registers, POINTER_BYTES * register));
        if (target) this.roots.push(target);
      }
    }
    this.scan(machine.chip.spaces[0]);
  }

  private scan(space: AddressSpace): void {
    let next = 0;
    const [lowest, highest] = [
      this.sorted[0].block.address,
      this.sorted[this.sorted.length - 1].block.address,
    ];
    const pages = space.mappings.flatMap(({ start, end, permissions }) =>
      (permissions & (EXECUTE | WRITE)) === EXECUTE ? [] : space.touchedPages(start, end),
    );
    // A packed pointer may reach into the next page.
    const bytes = Buffer.alloc(PAGE_BYTES + POINTER_BYTES);
    for (const page of pages) {
      bytes.set(space.peek(page, PAGE_BYTES) ?? []);
      bytes.set(space.peek(page + PAGE_BYTES, POINTER_BYTES) ?? new Uint8Array(POINTER_BYTES), PAGE_BYTES);
      for (let offset = 0; offset < PAGE_BYTES; offset++) {
        const [label, value] = [this.framework.metadata.at(page + offset), pointerAt(bytes, offset)];
        const target =
          label === 0 && (value < lowest || value > highest) ? undefined : this.targetOf(label, value);
        if (!target) continue;
        while (next < this.sorted.length && endOf(this.sorted[next]) <= page + offset) next++;
        this.link(this.sorted.at(next), page + offset, target);
      }
    }
  }

  private link(holder: HeapObject | undefined, address: number, target: HeapObject): void {
    if (!holder || address < holder.block.address) this.roots.push(target);
    else if (holder !== target && !this.targets.get(holder)?.push(target)) this.targets.set(holder, [target]);
  }

  private targetOf(label: number, value: number): HeapObject | undefined {
    if (label === 0) return this.byAddress.get(value);
    const object = this.objects.get(label);
    return object?.isNear(value) ? object : undefined;
  }
}

const endOf = ({ block }: HeapObject): number => block.address + block.usableBytes;
const pointerAt = (bytes: Buffer, at: number): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);
