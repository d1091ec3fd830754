/** An address space against a model that keeps one record for each page. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Arena } from '../../src/common/arena.js';
import { AddressSpace, EXECUTE, PAGE_BYTES, READ, WRITE } from '../../src/memory/address-space.js';
import { Frames, OutOfMemory } from '../../src/memory/frames.js';

const PAGES = 16;
/** The pages lie across a boundary between two leaves of the page table, above 32 bits. */
const BASE = 2 ** 36 - (PAGES / 2) * PAGE_BYTES;
const ANONYMOUS = { name: '' };
/** Page n of the file is full of n + 1, and it is four pages long. */
const FILE = { name: 'file', bytes: Uint8Array.from({ length: 4 * PAGE_BYTES }, (_, at) => 1 + (at >> 12)) };

const at = (page: number) => BASE + page * PAGE_BYTES;

function newSpace(frames = PAGES) {
  const arena = new Arena(2 ** 22);
  return { arena, space: new AddressSpace(arena, new Frames(arena, frames * PAGE_BYTES)) };
}

/** Of a page's first byte. */
interface Page {
  permissions: number;
  initial: number;
  value: number;
}

const operation = fc.record({
  kind: fc.constantFrom('map', 'mapFile', 'unmap', 'protect', 'discard', 'move', 'write', 'write'),
  first: fc.nat(PAGES - 1),
  count: fc.integer({ min: 1, max: 6 }),
  permissions: fc.nat(7),
  target: fc.nat(PAGES - 1),
  value: fc.integer({ min: 10, max: 255 }),
});
type Operation = typeof operation extends fc.Arbitrary<infer Value> ? Value : never;

class Twins {
  private readonly real = newSpace();
  private readonly pages = new Map<number, Page>();
  private readonly invalidated = new Set<number>();
  private translations = new Map<string, number>();

  constructor() {
    this.real.space.watch((start, end) => {
      for (let address = start; address < end; address += PAGE_BYTES) this.invalidated.add(address);
    });
  }

  apply({ kind, first, count: wanted, permissions: requested, target, value }: Operation) {
    const { pages } = this;
    const { space, arena } = this.real;
    const count = Math.min(wanted, PAGES - first);
    const [start, end] = [at(first), at(first + count)];
    const permissions = requested & WRITE ? requested | READ : requested;
    const each = (change: (page: Page | undefined, i: number) => Page | undefined, from = first) => {
      for (let i = 0; i < count; i++) {
        const changed = change(pages.get(from + i), i);
        if (changed) pages.set(from + i, changed);
        else pages.delete(from + i);
      }
    };

    if (kind === 'map' || kind === 'mapFile') {
      space.map({
        start,
        end,
        permissions: requested,
        backing: kind === 'map' ? ANONYMOUS : FILE,
        origin: start,
      });
      const initial = (i: number) => (kind === 'mapFile' && i < 4 ? i + 1 : 0);
      each((_, i) => ({ permissions, initial: initial(i), value: initial(i) }));
    } else if (kind === 'unmap') {
      space.unmap(start, end);
      each(() => undefined);
    } else if (kind === 'protect') {
      space.protect(start, end, requested);
      each((page) => page && { ...page, permissions });
    } else if (kind === 'discard') {
      space.discard(start, end);
      each((page) => page && { ...page, value: page.initial });
    } else if (kind === 'move' && Math.abs(target - first) >= count && target + count <= PAGES) {
      space.move(start, end, at(target));
      each((_, i) => pages.get(first + i), target);
      each(() => undefined);
    } else if (kind === 'write') {
      const page = pages.get(first);
      if (!page || !(page.permissions & WRITE)) return;
      arena.bytes[space.translate(start, WRITE)] = page.value = value;
    }
  }

  /** Only some pages are touched, so that others meet the next operation without a frame. */
  compare(touches: (page: number) => boolean) {
    const { space, arena } = this.real;
    const earlier = this.translations;
    this.translations = new Map();
    const [actual, expected]: unknown[][] = [[], []];
    for (let number = 0; number < PAGES; number++) {
      const page = this.pages.get(number);
      const allowed = (permission: number) => page !== undefined && (page.permissions & permission) !== 0;
      actual.push(space.peek(at(number), 1)?.[0], space.permits(at(number), PAGE_BYTES, WRITE));
      expected.push(page?.value, allowed(WRITE));
      for (const permission of touches(number) ? [READ, WRITE, EXECUTE] : []) {
        const physical = space.translate(at(number), permission);
        const before = earlier.get(`${number} ${permission}`);
        const stale = Boolean(before) && before !== physical && !this.invalidated.has(at(number));
        this.translations.set(`${number} ${permission}`, physical);
        actual.push({ number, value: physical ? arena.bytes[physical] : undefined, stale });
        expected.push({ number, value: allowed(permission) ? page?.value : undefined, stale: false });
      }
    }
    this.invalidated.clear();
    expect(actual).toEqual(expected);
    const usedBytes = space.touchedPages(at(0), at(PAGES)).length * PAGE_BYTES;
    expect(space.frames.freeBytes).toBe(space.frames.sizeBytes - usedBytes);
  }
}

it('agrees with the model on contents and permissions, leaks no frame, and announces stale translations', () => {
  fc.assert(
    fc.property(fc.array(operation, { minLength: 20, maxLength: 40 }), (operations) => {
      const twins = new Twins();
      for (const each of operations) {
        twins.apply(each);
        twins.compare((page) => page % 3 !== each.value % 3);
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});

it('joins the pieces of a mapping once they are alike again', () => {
  const { space } = newSpace();
  space.map({ start: at(0), end: at(4), permissions: READ, backing: FILE, origin: at(0) });
  space.protect(at(1), at(2), EXECUTE);
  expect(space.mappings).toHaveLength(3);
  space.protect(at(1), at(2), READ);
  expect(space.mappings).toMatchObject([{ start: at(0), end: at(4) }]);
});

it('takes a frame only on first touch, and runs out at its limit', () => {
  const { space } = newSpace(2);
  space.map({ start: at(0), end: at(1000), permissions: READ, backing: ANONYMOUS, origin: at(0) });
  for (const page of [0, 999, 0]) space.translate(at(page), READ);
  expect(() => space.translate(at(1), READ)).toThrow(OutOfMemory);
});

it('does not let an address beyond 39 bits stand for a mapped one', () => {
  const { space } = newSpace();
  space.map({ start: at(0), end: at(1), permissions: READ, backing: ANONYMOUS, origin: at(0) });
  expect(space.translate(at(0), READ)).not.toBe(0);
  for (const bit of [39, 44, 52]) expect(space.translate(at(0) + 2 ** bit, READ)).toBe(0);
});
