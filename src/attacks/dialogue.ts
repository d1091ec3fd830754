/** The attacker's side of standard input: all of it at once, or in turns where a reply depends on a leak. */
import { PassThrough } from 'node:stream';
import type { Input } from '../os/files/services.js';
import type { InputBuilder, SentPiece } from './input.js';
import type { Piece } from './scenario.js';
import type { Transcript } from './transcript.js';

interface Turn {
  /** The text before the leak that this turn waits for. */
  readonly prompt: string;
  readonly pieces: SentPiece[];
}

export class Dialogue {
  /** Why a reply could not be made. The victim then sees the end of its input. */
  failure: Error | undefined = undefined;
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

  private async reply(stream: PassThrough): Promise<void> {
    for (const { prompt, pieces } of this.replies) {
      this.builder.leak = await this.transcript.numberAfter(prompt);
      stream.write(await this.builder.build(pieces));
    }
  }
}
