/** Finds the pthread barrier functions by their symbols, in the program or in any library that it loads. */
import type { Machine } from '../../../machine/machine.js';
import { EXECUTE, type Mapping } from '../../../memory/address-space.js';
import { Symbolizer } from '../../../os/loader/symbols.js';

const FUNCTIONS = { pthread_barrier_init: 'init', pthread_barrier_wait: 'wait' } as const;
export type BarrierFunction = (typeof FUNCTIONS)[keyof typeof FUNCTIONS];

export class BarrierEntries {
  /** Whether `pthread_barrier_wait` has ever been mapped. */
  found = false;
  private readonly symbolizer: Symbolizer;
  /** Undefined until it is next needed, after a change to the mappings. */
  private entries: Map<number, BarrierFunction> | undefined = undefined;

  constructor(private readonly machine: Machine) {
    this.symbolizer = new Symbolizer(machine.settings.executable.program);
  }

  /** The function that starts at an address. */
  at(pc: number): BarrierFunction | undefined {
    this.entries ??= new Map(this.machine.chip.spaces[0].mappings.flatMap((mapping) => this.within(mapping)));
    return this.entries.get(pc);
  }

  forget(): void {
    this.entries = undefined;
  }

  private within({ start, end, origin, permissions, backing }: Mapping): [number, BarrierFunction][] {
    if (!(permissions & EXECUTE)) return [];
    const table = this.symbolizer.locate(this.machine.chip.spaces[0], Math.max(start, origin))?.table;
    return Object.entries(FUNCTIONS).flatMap(([name, role]): [number, BarrierFunction][] => {
      const symbol = table?.named(name);
      const load = symbol && table?.elf.loads.findLast(({ address }) => address <= symbol.address);
      if (!symbol || !load) return [];
      const entry = origin + symbol.address - load.address + load.offset - (backing.fileOffset ?? 0);
      if (entry < start || entry >= end) return [];
      this.found ||= role === 'wait';
      return [[entry, role]];
    });
  }
}
