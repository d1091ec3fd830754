/**
 * Saved states of a replay, within a budget of memory. Past it, they are thinned so that the gaps between them grow
 * with their distance from where the user is. The first is always kept.
 */
import type { Stage } from '../../tools/recorders/replay/stage.js';
import { MemoryImage } from './memory-image.js';

const DEFAULT_BUDGET_BYTES = 512 * 2 ** 20;
const MAX_CHECKPOINTS = 4096;
/** About what it takes to list a page or a mapping, and to hold the registers of a thread or a core. */
const ENTRY_BYTES = 64;
const REGISTERS_BYTES = 4096;

export interface Checkpoint {
  readonly time: number;
  readonly instructions: number;
}

interface Part {
  save(): (() => void) & { readonly sizeBytes?: number };
}

interface Saved extends Checkpoint {
  readonly images: readonly MemoryImage[];
  readonly held: readonly Uint8Array[];
  readonly ownBytes: number;
  readonly restore: () => void;
}

export class Checkpoints {
  sizeBytes = 0;
  /** In order of time. */
  private readonly list: Saved[] = [];
  private readonly holders = new Map<Uint8Array, number>();

  constructor(
    private readonly stage: Stage,
    /** The rest of the state. Each returns a function that brings its part back, and may say what that holds. */
    private readonly parts: readonly Part[],
    private readonly budgetBytes = DEFAULT_BUDGET_BYTES,
  ) {}

  get count(): number {
    return this.list.length;
  }

  /** The latest at or before a time, or else the first. */
  before(time: number): Checkpoint {
    return this.latest((each) => each.time <= time);
  }

  latest(test: (checkpoint: Checkpoint) => boolean): Checkpoint {
    return this.list.findLast(test) ?? this.list[0];
  }

  take({ time, instructions }: Checkpoint): void {
    const { machine, kernel, cores } = this.stage;
    const index = this.list.findLastIndex((each) => each.time <= time);
    const earlier = index < 0 ? undefined : this.list[index];
    if (earlier?.time === time) return;
    const { arena, spaces } = machine.chip;
    const images = spaces.map((space, replica) => new MemoryImage(arena, space, earlier?.images[replica]));
    const [files, rest] = [kernel.save(), [...cores, ...this.parts].map((part: Part) => part.save())];
    const restore = (): void => {
      files();
      for (const image of images) image.restore();
      for (const each of rest) each();
    };
    const held = images.flatMap((image) => image.held);
    const ownBytes =
      held.length * ENTRY_BYTES +
      (kernel.registers.size + cores.length) * REGISTERS_BYTES +
      rest.reduce((sum, { sizeBytes = 0 }) => sum + sizeBytes, 0);
    const saved = { time, instructions, images, held, ownBytes, restore };
    this.list.splice(index + 1, 0, saved);
    this.account(saved, 1);
    while (this.list.length > 2 && (this.sizeBytes > this.budgetBytes || this.list.length > MAX_CHECKPOINTS))
      this.thin(time);
  }

  restore(checkpoint: Checkpoint): void {
    (checkpoint as Saved).restore();
  }

  /** Drops the one whose loss leaves the smallest gap for its distance from `now`. */
  private thin(now: number): void {
    const { list } = this;
    const costs = list.map(({ time }, index) => {
      if (index === 0 || time === now) return Infinity;
      return ((list.at(index + 1)?.time ?? 2 * time - now) - list[index - 1].time) / Math.abs(time - now);
    });
    this.account(list.splice(costs.indexOf(Math.min(...costs)), 1)[0], -1);
  }

  private account({ held, ownBytes }: Saved, change: 1 | -1): void {
    this.sizeBytes += change * ownBytes;
    for (const bytes of held) {
      const before = this.holders.get(bytes) ?? 0;
      if (before + change === 0) this.holders.delete(bytes);
      else this.holders.set(bytes, before + change);
      if (before === 0 || before + change === 0) this.sizeBytes += change * bytes.length;
    }
  }
}
