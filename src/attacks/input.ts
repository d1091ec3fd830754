/** Turns a scenario's pieces into the bytes that the attacker sends. */
import { DremError } from '../common/errors.js';
import { grouped } from '../common/text.js';
import { assemble } from '../isa/assembler.js';
import type { Role } from '../chip/replica.js';
import { parseExpression } from './expression.js';
import type { Knowledge } from './knowledge.js';
import type { Expression, Piece, PlainPiece, ValuePiece } from './scenario.js';

const MAX_INPUT_BYTES = 2 ** 24;
const MAX_COUNTED_BYTES = 255;
const FILLER = 'A';

export type SentPiece = Exclude<Piece, { leakAfter: string }>;

export class InputBuilder {
  /** Everything built so far. */
  sent: Buffer = Buffer.alloc(0);
  leak = 0n;

  constructor(
    private readonly knowledge: Knowledge,
    private readonly aim: Role,
    /** The bits that stand in for those that the attacker does not know. Without it, all are right. */
    private guess: number | undefined,
  ) {}

  /** The bytes of the next pieces. */
  async build(pieces: readonly SentPiece[]): Promise<Buffer> {
    const start = this.sent.length;
    for (const piece of pieces) this.sent = Buffer.concat([this.sent, await this.bytesOf(piece)]);
    return this.sent.subarray(start);
  }

  private async bytesOf(piece: SentPiece): Promise<Uint8Array> {
    if ('text' in piece) return this.repeated(Buffer.from(piece.text), piece.repeat);
    if ('hex' in piece) return this.repeated(Buffer.from(piece.hex.replace(/\s/g, ''), 'hex'), piece.repeat);
    if ('fill' in piece)
      return this.repeated(Buffer.from(FILLER), Number(await this.evaluate(piece.fill, this.aim)));
    if ('assembly' in piece) return this.repeated(assemble(piece.assembly.join('\n')).bytes);
    if ('value' in piece) return this.valueBytes(piece);
    return this.countedBytes(piece.counted);
  }

  private async countedBytes(pieces: readonly PlainPiece[]): Promise<Buffer> {
    let body: Buffer = Buffer.alloc(0);
    for (const piece of pieces) {
      body = Buffer.concat([body, await this.bytesOf(piece)]);
      if (body.length > MAX_COUNTED_BYTES)
        throw new DremError(
          `A counted piece has ${grouped(body.length)} bytes or more, and its one byte of length holds ${MAX_COUNTED_BYTES}.`,
          'Send a wider length with a "value" piece.',
        );
    }
    return Buffer.concat([Uint8Array.of(body.length), body]);
  }

  private repeated(bytes: Uint8Array, times = 1): Buffer {
    const length = bytes.length * times;
    if (length >= 0 && this.sent.length + length <= MAX_INPUT_BYTES) return Buffer.alloc(length, bytes);
    throw new DremError(
      `A piece of the scenario's input would have ${grouped(length)} bytes.`,
      'Check its "fill" or "repeat": the whole input may have up to 16 MiB.',
    );
  }

  private async valueBytes({ value, bytes = 8, replica, guessBits = 0 }: ValuePiece): Promise<Buffer> {
    const other = this.aim === 'leader' ? 'follower' : 'leader';
    let bits = await this.evaluate(value, replica === 'other' ? other : this.aim);
    if (this.guess !== undefined && guessBits > 0) {
      const knownBits = 8 * bytes - guessBits;
      bits = BigInt.asUintN(knownBits, bits) | (BigInt(this.guess % 2 ** guessBits) << BigInt(knownBits));
      this.guess >>= guessBits;
    }
    const word = Buffer.alloc(8);
    word.writeBigUInt64LE(BigInt.asUintN(64, bits));
    return word.subarray(0, bytes);
  }

  private async evaluate(expression: Expression, role: Role): Promise<bigint> {
    let sum = 0n;
    for (const term of parseExpression(expression)) {
      if (term.kind === 'number') sum += term.sign * term.value;
      else if (term.kind === 'leak') sum += term.sign * this.leak;
      else sum += term.sign * (await this.knowledge.valueOf(term, role, this.sent));
    }
    return sum;
  }
}
