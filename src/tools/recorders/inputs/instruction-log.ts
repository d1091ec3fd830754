/** A stream of facts about some of one core's instructions, in order: each is an instruction's number and a payload. */
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

export class InstructionLogWriter {
  private last = 0;

  constructor(private readonly stream: StreamWriter) {}

  /** Starts an entry, and returns the stream for its payload. */
  at(instruction: number): StreamWriter {
    this.stream.uint(instruction - this.last);
    this.last = instruction;
    return this.stream;
  }
}

export class InstructionLogReader<Payload> {
  private next = 0;

  constructor(
    private readonly stream: StreamReader,
    private readonly readPayload: (stream: StreamReader) => Payload,
  ) {
    this.advance();
  }

  /** The payload for this instruction, if it has one. Instructions must be asked for in order. */
  take(instruction: number): Payload | undefined {
    if (instruction !== this.next) return undefined;
    const payload = this.readPayload(this.stream);
    this.advance();
    return payload;
  }

  save(): () => void {
    const [next, rewind] = [this.next, this.stream.save()];
    return () => ((this.next = next), rewind());
  }

  private advance(): void {
    this.next = this.stream.atEnd ? Infinity : this.next + this.stream.uint();
  }
}
