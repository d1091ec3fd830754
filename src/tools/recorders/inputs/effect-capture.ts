/** Turns what the kernel does to a machine's memory, mappings and output into the effects of visits. */
import { crc32 } from 'node:zlib';
import type { Machine } from '../../../machine/machine.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import type { AddressSpace, Backing, Mapping } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { RecentReads } from './recent-reads.js';
import type { Contents, Effect } from './visit.js';

export class EffectCapture {
  readonly probe: Probe = {
    output: ({ stream, bytes }) => {
      const read = this.reads.last(bytes.length);
      this.emit({ kind: stream, bytes: read && Buffer.compare(read, bytes) === 0 ? bytes.length : bytes });
    },
  };
  private readonly spaces: readonly AddressSpace[];
  private reads = new RecentReads();
  /** The contents of this visit's last mapping that had its own. */
  private previous: Uint8Array | undefined = undefined;

  constructor(
    private readonly machine: Machine,
    replicas: number,
    private readonly emit: (effect: Effect) => void,
  ) {
    this.spaces = machine.chip.spaces.slice(0, replicas);
    this.spaces.forEach((_, replica) => this.watchMappings(replica));
    const { wroteBack, copied } = machine.hooks.kernel;
    wroteBack.add(
      (replica, start, end) => replica < replicas && emit({ kind: 'write-back', replica, start, end }),
    );
    copied.add((direction, addresses, buffers) =>
      buffers.slice(0, replicas).forEach((bytes, replica) => {
        if (bytes.length > 0) this.copied(direction, replica, addresses[replica], bytes, buffers[0]);
      }),
    );
  }

  beginVisit(): void {
    this.reads = new RecentReads();
    this.previous = undefined;
  }

  /** Gives what the loader mapped as effects, so that replay does not depend on the loader. */
  describeMappings(): void {
    const lists = this.spaces.map(({ mappings }) => mappings);
    for (let index = 0; lists.some(({ length }) => index < length); index++)
      lists.forEach((list, replica) => list[index] && this.mapped(replica, list[index]));
  }

  private copied(
    direction: 'in' | 'out',
    replica: number,
    start: number,
    bytes: Uint8Array,
    leaders: Uint8Array,
  ): void {
    if (direction === 'out') {
      const isSame = replica > 0 && Buffer.compare(bytes, leaders) === 0;
      return this.emit({ kind: 'write', replica, start, bytes: isSame ? undefined : bytes });
    }
    if (replica === 0) this.reads.add(bytes.slice());
    this.emit({ kind: 'read', replica, start, end: start + bytes.length, digest: crc32(bytes) });
  }

  private watchMappings(replica: number): void {
    const { beforeChange, afterChange } = this.machine.hooks.spaces[replica];
    // An address space makes some changes by way of others, which replay will do too.
    let depth = 0;
    beforeChange.add((change) => {
      if (depth++ > 0) return;
      if (change.kind === 'map') this.mapped(replica, change.mapping);
      else this.emit({ ...change, replica, end: Math.min(change.end, ADDRESS_LIMIT) });
    });
    afterChange.add(() => depth--);
  }

  private mapped(replica: number, { start, end, permissions, origin, backing }: Mapping): void {
    const { name, fileOffset } = backing;
    const contents = this.contentsOf(backing, replica);
    this.emit({ kind: 'map', replica, start, end, permissions, origin, name, fileOffset, contents });
  }

  private contentsOf(backing: Backing, replica: number): Contents {
    const { shared } = backing;
    const bytes = this.spaces[replica].bytesOf(backing);
    if (bytes === undefined) return 'zeros';
    if (shared) {
      const synonym = this.spaces[0].mappings.find(({ backing }) => backing.shared === shared);
      return synonym && bytes === backing.bytes ? { synonymOf: synonym.start } : { sharedBytes: bytes };
    }
    const program = this.machine.settings.executable.program.bytes;
    if (bytes.buffer === program.buffer && bytes.byteOffset === program.byteOffset)
      return { programBytes: bytes.length };
    if (this.previous && Buffer.compare(bytes, this.previous) === 0) return 'previous';
    return (this.previous = bytes);
  }
}
