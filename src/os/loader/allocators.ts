/** Finds the allocator's functions by their symbols, in whichever file has them. A stripped library still exports them. */
import type { AllocatorFunction } from '../../follower/allocator-calls.js';
import { pageCeiling, type AddressSpace } from '../../memory/address-space.js';
import type { Elf } from './elf.js';
import { SymbolTable, type Symbolizer } from './symbols.js';

type Row = Omit<AllocatorFunction, 'name'>;

const each = (names: string, row: Row): AllocatorFunction[] =>
  names.split(' ').map((name) => ({ name, ...row }));

const C_FUNCTIONS = [
  ...each('malloc valloc mallocx', { makes: ([size]) => size }),
  ...each('pvalloc', { makes: ([size]) => pageCeiling(size || 1) }),
  ...each('calloc', { makes: ([count, size]) => count * size }),
  ...each('aligned_alloc memalign', { makes: ([, size]) => size }),
  ...each('posix_memalign', { makes: ([, , size]) => size, stores: true }),
  ...each('realloc rallocx', { takes: 'release', makes: ([, size]) => size }),
  ...each('free free_sized free_aligned_sized dallocx sdallocx', { takes: 'release' }),
  ...each('malloc_usable_size sallocx xallocx', { takes: 'measure' }),
];

/** C++'s library makes its `new` of `malloc`. Only an allocator that has `mallocx`, as jemalloc does, has its own. */
const OPERATORS: [RegExp, Row][] = [
  [/^_Zn[wa]m(St11align_val_t)?(RKSt9nothrow_t)?$/, { makes: ([size]) => size }],
  [/^_Zd[la]Pvm?(St11align_val_t)?(RKSt9nothrow_t)?$/, { takes: 'release' }],
];

/** By link address. A file that lacks `malloc` or `free` has no allocator, whatever else it defines. */
function functionsIn({ symbols }: SymbolTable): Map<number, AllocatorFunction> {
  const addresses = new Map(symbols.map(({ name, address }) => [name.split('@')[0], address]));
  const found = new Map<number, AllocatorFunction>();
  if (!addresses.has('malloc') || !addresses.has('free')) return found;
  for (const [name, address] of addresses.has('mallocx') ? addresses : []) {
    const row = OPERATORS.find(([pattern]) => pattern.test(name))?.[1];
    if (row) found.set(address, { name: row.takes ? 'delete' : 'new', ...row });
  }
  for (const row of C_FUNCTIONS.toReversed()) {
    const address = addresses.get(row.name);
    if (address !== undefined) found.set(address, row);
  }
  return found;
}

/** A program that is linked dynamically gets one from its C library. */
export function hasAllocator(program: Elf): boolean {
  return program.interpreter !== undefined || functionsIn(new SymbolTable(program)).size > 0;
}

/** Gives the function that starts at an address of `space`. Every jump asks, so it remembers its answers. */
export function allocatorFinder(
  space: AddressSpace,
  symbolizer: Symbolizer,
): (pc: number) => AllocatorFunction | undefined {
  const files = new Map<SymbolTable, Map<number, AllocatorFunction>>();
  const answers = new Map<number, AllocatorFunction | null>();
  let [lowest, highest] = [Infinity, 0];
  space.watch((start, end) => start <= highest && end > lowest && answers.clear());

  function find(pc: number): AllocatorFunction | null {
    const { table, linkAddress } = symbolizer.locate(space, pc) ?? {};
    if (!table || linkAddress === undefined) return null;
    const functions = files.get(table) ?? functionsIn(table);
    files.set(table, functions);
    return functions.get(linkAddress) ?? null;
  }

  return (pc) => {
    let answer = answers.get(pc);
    if (answer === undefined) {
      answers.set(pc, (answer = find(pc)));
      [lowest, highest] = [Math.min(lowest, pc), Math.max(highest, pc)];
    }
    return answer ?? undefined;
  };
}
