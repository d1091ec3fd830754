/** A monitor that tags each byte with the store that wrote it, and an oracle that knows the same from probes alone. */
import type { DataEvent, KernelAccessEvent } from '../../../../src/machine/hooks/probe.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import type { DesignName } from '../../../../src/tools/monitors/shadow/design.js';
import type { Plane } from '../../../../src/tools/monitors/shadow/layout.js';
import type { Access } from '../../../../src/tools/monitors/shadow/monitor.js';
import { ShadowMemory } from '../../../../src/tools/monitors/shadow/shadow-memory.js';

const MAX_CORES = 16;
const KERNEL = -1;

/** Stores are named by their core and their place among its stores. */
export const storeName = (core: number, place: number) => place * MAX_CORES + core;

export class Tagger implements Tool {
  readonly name = 'tagger';
  readonly needsInterpreter = true;
  /** For each core, the tags of each load's bytes. */
  readonly loads = Array.from({ length: MAX_CORES }, (): number[][] => []);
  memory!: ShadowMemory;

  constructor(
    private readonly design: DesignName,
    private readonly plane: Plane = { compact: false, onLoad: 'read', onStore: 'write' },
  ) {}

  attach: Tool['attach'] = (machine) => {
    this.memory = ShadowMemory.of(machine, { design: this.design, work: 1, lookup: 4, lock: 4 });
    const { map, slot } = this.memory.carry();
    const stores = new Int32Array(MAX_CORES);
    const monitor = {
      planes: [this.plane],
      retired: (access: Access) => {
        if (access.stores)
          access.stored[slot].fill(storeName(access.core.index, ++stores[access.core.index]));
      },
      shadow: ({ loads, core, loaded, sizeBytes }: Access) => {
        if (loads) this.loads[core.index].push([...loaded[slot].subarray(0, sizeBytes)]);
      },
    };
    const kernelAccess = ({ replica, isWrite, address, sizeBytes }: KernelAccessEvent) => {
      if (replica === 'leader' && isWrite) map.fill(address, sizeBytes, KERNEL);
    };
    return { ...this.memory.add(monitor, () => ({})), probes: [{ kernelAccess }] };
  };
}

/** Moves a store's name with its data, at the instant that the data moves. */
export class WriterOracle {
  readonly loads = Array.from({ length: MAX_CORES }, (): number[][] => []);
  forwardedLoads = 0;
  private readonly writers = new Map<number, number>();
  private readonly committed = new Int32Array(MAX_CORES);
  private readonly buffered = Array.from({ length: MAX_CORES }, (): DataEvent[] => []);

  storeRetired(event: DataEvent) {
    if (event.replica === 'leader') this.buffered[event.core].push(event);
  }

  storeCommitted({ replica, core, address, sizeBytes }: DataEvent) {
    if (replica !== 'leader') return;
    this.buffered[core].shift();
    this.write(address, sizeBytes, storeName(core, ++this.committed[core]));
  }

  kernelAccess({ replica, isWrite, address, sizeBytes }: KernelAccessEvent) {
    if (replica === 'leader' && isWrite) this.write(address, sizeBytes, KERNEL);
  }

  syscall({ text }: { text: string }) {
    const [, address, sizeBytes] = /^(?:mmap|munmap|madvise)\((0x\w+), (\d+)/.exec(text) ?? [];
    if (address) this.write(Number(address), Number(sizeBytes), 0);
  }

  loadPerformed({ replica, core, address, sizeBytes, forwardedBytes }: DataEvent) {
    if (replica !== 'leader') return;
    if (forwardedBytes) this.forwardedLoads++;
    const writerOf = (at: number) => {
      const own = this.buffered[core].findLastIndex(
        (each) => at >= each.address && at < each.address + each.sizeBytes,
      );
      return own < 0 ? (this.writers.get(at) ?? 0) : storeName(core, this.committed[core] + own + 1);
    };
    this.loads[core].push(Array.from({ length: sizeBytes }, (_, byte) => writerOf(address + byte)));
  }

  /** How many of the tagger's loads have metadata from another store than their data. */
  mismatches({ loads }: Tagger) {
    const differ = (core: number[][], index: number) =>
      core.filter((tags, at) => `${tags}` !== `${loads[index][at]}`).length +
      Math.abs(core.length - loads[index].length);
    return this.loads.reduce((sum, core, index) => sum + differ(core, index), 0);
  }

  private write(address: number, sizeBytes: number, name: number) {
    for (let at = address; at < address + sizeBytes; at++) this.writers.set(at, name);
  }
}
