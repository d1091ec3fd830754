/** Collects what a machine does between two broadcasts, at a cost that does not grow with how much that is. */
import type { Machine } from '../../src/machine/machine.js';
import type { Probe, ProbeEvents } from '../../src/machine/hooks/probe.js';
import type { BatchEvent, BatchItems, OutputChunk, RunNews } from '../protocol/events.js';
import { Sample } from './sample.js';

const BATCH_ITEMS = 96;
const BATCH_CHARACTERS = 16_384;
const BATCH_CHUNKS = 64;
const SYSCALL_CHARACTERS = 200;

type Samples = { readonly [Name in keyof BatchItems]: Sample<BatchItems[Name]> };

export class Activity {
  private readonly samples: Samples = {
    turns: new Sample(BATCH_ITEMS),
    syscalls: new Sample(BATCH_ITEMS),
    dependencies: new Sample(BATCH_ITEMS),
    stalls: new Sample(BATCH_ITEMS),
    rendezvous: new Sample(BATCH_ITEMS),
  };
  /** By pair: its thread, and the cycle at which that took it. */
  private readonly seats = new Map<number, { thread: number | null; since: number }>();
  /** A character may be split between writes. */
  private readonly decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
  private chunks: OutputChunk[] = [];
  private characters = 0;
  private omittedCharacters = 0;

  readonly probe: Probe = {
    syscall: ({ cycle, core, thread, name, text }) => {
      const { syscalls } = this.samples;
      if (syscalls.wants())
        syscalls.add({ cycle, pair: core, thread, name, text: text.slice(0, SYSCALL_CHARACTERS) });
    },
    contextSwitch: (event) => this.switched(event),
    output: ({ stream, bytes }) => this.wrote(stream, this.decoders[stream].decode(bytes, { stream: true })),
  };

  /**
   * Races come millions of times a second, and a probe would have an event built for each. These
   * listeners build only the sampled ones.
   */
  listenToRaces({ chip: { cpus, config }, hooks }: Machine): void {
    const { dependencies, rendezvous, stalls } = this.samples;
    hooks.recorded.add({
      dependency(pair, ic, sourcePair, sourceIc) {
        if (dependencies.wants())
          dependencies.add({ cycle: cpus[pair].cycles, pair, ic, sourcePair, sourceIc });
      },
      rendezvous(pair, cause) {
        if (rendezvous.wants()) rendezvous.add({ cycle: cpus[pair].cycles, pair, cause });
      },
    });
    hooks.replayed.add({
      stall(pair, kind, source, ticks) {
        if (!stalls.wants()) return;
        const [cycle, cycles] = [cpus[pair].cores[1].cycles, Math.ceil(ticks / config.issueWidth)];
        stalls.add({ cycle, pair, kind, cycles, sourcePair: source < 0 ? null : source });
      },
    });
  }

  /** The cycle at which a pair's thread took it. */
  since(pair: number): number {
    return this.seats.get(pair)?.since ?? 0;
  }

  /** What has happened since the last call. */
  take(): RunNews[] {
    const news: RunNews[] = Object.entries(this.samples).flatMap(([type, sample]) => {
      const batch = sample.take();
      return batch ? [{ type, ...batch } as BatchEvent] : [];
    });
    if (this.chunks.length > 0)
      news.push({ type: 'output', chunks: this.chunks, omitted: this.omittedCharacters });
    this.chunks = [];
    this.characters = this.omittedCharacters = 0;
    return news;
  }

  private switched({ core: pair, cycle, thread }: ProbeEvents['contextSwitch']): void {
    const { turns } = this.samples;
    const last = this.seats.get(pair);
    if (last && last.thread !== null && turns.wants())
      turns.add({ cycle: last.since, pair, thread: last.thread, cycles: cycle - last.since });
    this.seats.set(pair, { thread, since: cycle });
  }

  /** Of too much output, the end is kept. */
  private wrote(stream: OutputChunk['stream'], text: string): void {
    const { chunks } = this;
    const before = chunks.at(-1)?.stream === stream ? (chunks.pop()?.text ?? '') : '';
    chunks.push({ stream, text: before + text });
    this.characters += text.length;
    while (this.characters > BATCH_CHARACTERS || chunks.length > BATCH_CHUNKS) {
      const [oldest] = chunks;
      // Cutting to half leaves room, so that the next small write does not copy the text again.
      const excess = chunks.length > BATCH_CHUNKS ? Infinity : this.characters - BATCH_CHARACTERS / 2;
      const cut = Math.min(excess, oldest.text.length);
      if (cut === oldest.text.length) chunks.shift();
      else chunks[0] = { ...oldest, text: oldest.text.slice(cut) };
      this.characters -= cut;
      this.omittedCharacters += cut;
    }
  }
}
