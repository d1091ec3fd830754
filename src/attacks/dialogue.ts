/** The attacker's side of standard input: all of it at once, or in turns where a reply depends on a leak. */
import { PassThrough } from 'node:stream';
import { DremError } from '../common/errors.js';
import { printable } from '../common/text.js';
import type { Probe } from '../machine/hooks/probe.js';
import type { Input } from '../os/files/services.js';
import type { InputBuilder, SentPiece } from './input.js';
import type { Piece } from './scenario.js';
import type { Transcript } from './transcript.js';

/** Host time for which every thread must be waiting before the attacker gives up on a leak. */
const PATIENCE_MS = 2000;

interface Turn {
  /** The text before the leak that this turn waits for. */
  readonly prompt: string;
  readonly pieces: SentPiece[];
}

export class Dialogue {
  /** Why a reply could not be made. The victim then sees the end of its input. */
  private failure: Error | undefined = undefined;
  private impatience: NodeJS.Timeout | undefined = undefined;
  private giveUp: (() => void) | undefined = undefined;
  private readonly opening: SentPiece[] = [];
  private readonly replies: Turn[] = [];

  constructor(
    input: readonly Piece[],
    private readonly builder: InputBuilder,
    private readonly transcript: Transcript,
  ) {
    for (const piece of input) {
      if ('leakAfter' in piece) this.replies.push({ prompt: piece.leakAfter, pieces: [] });
      else (this.replies.at(-1)?.pieces ?? this.opening).push(piece);
    }
  }

  /** They notice when the victim and the attacker are each waiting for the other. */
  get probes(): Probe[] {
    const busy = new Set<number>();
    const watcher: Probe = {
      contextSwitch: ({ core, thread }) => {
        if (thread === null) busy.delete(core);
        else busy.add(core);
        clearTimeout(this.impatience);
        if (busy.size === 0) this.impatience = setTimeout(() => this.giveUp?.(), PATIENCE_MS);
      },
    };
    return this.replies.length > 0 ? [watcher] : [];
  }

  async open(): Promise<Input> {
    const opening = await this.builder.build(this.opening);
    if (this.replies.length === 0) return opening;
    const stream = new PassThrough();
    stream.write(opening);
    void this.reply(stream)
      .catch((error: Error) => (this.failure = error))
      .finally(() => stream.end());
    return stream;
  }

  /** Called when the run is over. Throws if the attacker could not play its part. */
  close(): void {
    clearTimeout(this.impatience);
    if (this.failure) throw this.failure;
  }

  private async reply(stream: PassThrough): Promise<void> {
    for (const { prompt, pieces } of this.replies) {
      const silence = new Promise<never>((_, reject) => (this.giveUp = () => reject(noLeak(prompt))));
      this.builder.leak = await Promise.race([this.transcript.numberAfter(prompt), silence]);
      stream.write(await this.builder.build(pieces));
    }
  }
}

const noLeak = (prompt: string): DremError =>
  new DremError(
    `The victim is waiting for input, and has not printed "${printable(prompt)}" and a hexadecimal number.`,
    'Check "leakAfter", and that the victim flushes its output before it reads.',
  );
