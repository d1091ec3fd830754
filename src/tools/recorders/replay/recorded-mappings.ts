/** Makes in a replay's address spaces the changes that the kernel made in the recorded run's. */
import type { Machine } from '../../../machine/machine.js';
import { PAGE_BYTES, type AddressSpace, type Backing } from '../../../memory/address-space.js';
import { MAX_IMAGE_BYTES } from '../../../os/loader/elf.js';
import { lengthened } from '../../../os/shared-files.js';
import type { Effect } from '../inputs/visit.js';
import type { Recording } from '../recording.js';

type MappingEffect = Exclude<Extract<Effect, { end: number }>, { kind: 'read' }>;

/** Both are well beyond what the kernel allows, so only a damaged recording meets them. */
const MAX_MAPPINGS = 2 ** 15;
const MAX_HELD_BYTES = 2 * MAX_IMAGE_BYTES;

/** Part of a file, whose mappings share frames. */
class SharedBacking implements Backing {
  readonly shared = this;
  forFollower: Uint8Array | undefined = undefined;

  constructor(
    readonly name: string,
    public bytes: Uint8Array,
    readonly fileOffset: number | undefined,
  ) {}
}

export class RecordedMappings {
  private readonly spaces: readonly AddressSpace[];
  /** Neighbouring mappings join only if they have the very same backing. */
  private zeros: Backing = { name: '' };
  private previous: Uint8Array | undefined = undefined;
  /** The contents of files that a saved state refers to, which must be copied before they change. */
  private readonly frozen = new WeakSet<Uint8Array>();

  constructor(
    private readonly machine: Machine,
    private readonly recording: Recording,
  ) {
    this.spaces = machine.chip.spaces;
  }

  /** Returns a function that brings back the contents of the shared files that are mapped now. */
  save(): () => void {
    const { zeros, previous } = this;
    const files = this.spaces[0].mappings.flatMap(({ backing }) =>
      backing instanceof SharedBacking
        ? { backing, bytes: backing.bytes, forFollower: backing.forFollower }
        : [],
    );
    for (const { bytes, forFollower } of files) this.frozen.add(bytes).add(forFollower ?? bytes);
    return () => {
      this.zeros = zeros;
      this.previous = previous;
      for (const { backing, ...contents } of files) Object.assign(backing, contents);
    };
  }

  apply(effect: MappingEffect): void {
    const { start, end } = effect;
    if (effect.kind === 'map' && effect.contents instanceof Uint8Array) this.previous = effect.contents;
    const space = this.spaces.at(effect.replica);
    if (!space || start === end) return;
    if (space.mappings.length > MAX_MAPPINGS) throw this.recording.damaged('it has too many mappings');
    const bounds = effect.kind === 'write-back' ? [] : [start, end];
    if (effect.kind === 'move') bounds.push(effect.destination, effect.destination + end - start);
    if (
      bounds.some((bound) => space.pageStart(bound) !== bound) ||
      (bounds.length > 0 && (end - start) % PAGE_BYTES !== 0)
    )
      throw this.recording.damaged('it maps part of a page');
    switch (effect.kind) {
      case 'map':
        return space.map({
          start,
          end,
          permissions: effect.permissions,
          origin: effect.origin,
          backing: this.backingFor(effect),
        });
      case 'unmap':
      case 'discard':
        return space[effect.kind](start, end);
      case 'protect':
        return space.protect(start, end, effect.permissions);
      case 'move':
        return space.move(start, end, effect.destination);
      case 'write-back':
        return this.writeBack(space, start, end);
    }
  }

  private backingFor({
    replica,
    start,
    name,
    fileOffset,
    contents,
  }: Extract<Effect, { kind: 'map' }>): Backing {
    if (contents === 'zeros') return name === this.zeros.name ? this.zeros : (this.zeros = { name });
    if (contents === 'previous') return { name, fileOffset, bytes: this.previous };
    if (contents instanceof Uint8Array) return { name, fileOffset, bytes: this.admit(contents) };
    if ('sharedBytes' in contents && replica > 0) {
      const { backing } = this.sharedAt(this.machine.settings.layout.offsets.reversed().toFollower(start));
      backing.forFollower = this.admit(contents.sharedBytes);
      return backing;
    }
    if ('sharedBytes' in contents)
      return new SharedBacking(name, this.admit(contents.sharedBytes), fileOffset);
    if ('synonymOf' in contents) return this.sharedAt(contents.synonymOf).backing;
    const { program } = this.machine.settings.executable;
    return { name, fileOffset, bytes: program.bytes.subarray(0, contents.programBytes) };
  }

  private writeBack(space: AddressSpace, start: number, end: number): void {
    const { backing, origin } = this.sharedAt(start, space);
    const stored = space.peek(start, end - start);
    if (!stored || start < origin || end - origin > this.recording.config.limits.memoryBytes)
      throw this.recording.damaged('it writes back what is in no file');
    const version = space === this.spaces[0] ? 'bytes' : 'forFollower';
    let bytes = backing[version] ?? this.admit(new Uint8Array(backing.bytes));
    if (this.frozen.has(bytes)) bytes = new Uint8Array(bytes);
    // The file may have grown under the mapping.
    if (end - origin > bytes.length) bytes = this.admit(lengthened(bytes, end - origin));
    bytes.set(stored, start - origin);
    backing[version] = bytes;
  }

  private sharedAt(address: number, space = this.spaces[0]): { backing: SharedBacking; origin: number } {
    const { backing, origin = 0 } = space.mappingAt(address) ?? {};
    if (backing instanceof SharedBacking) return { backing, origin };
    throw this.recording.damaged('it refers to a shared mapping that is not there');
  }

  private admit(bytes: Uint8Array): Uint8Array {
    const { program } = this.machine.settings.executable;
    const held = new Set(
      this.spaces.flatMap((space) => space.mappings.map(({ backing }) => space.bytesOf(backing))),
    );
    const copies = [...held, bytes].filter((each) => each?.buffer !== program.bytes.buffer);
    if (copies.reduce((sum, each) => sum + (each?.length ?? 0), 0) <= MAX_HELD_BYTES) return bytes;
    throw this.recording.damaged('it maps more than a run can hold');
  }
}
