/** What a datagram or sequenced-packet socket has yet to read. A write is one message, and a read takes one. */
import { errno } from '../../errno.js';
import { payloadOf, type Payload } from '../../payload.js';
import { Channel } from '../channel.js';
import type { Sink } from '../open-file.js';
import { NOWHERE, type Endpoint } from './connection.js';

/** What a message costs besides its bytes, so that empty ones fill the channel too. */
const OVERHEAD_BYTES = 512;

export class MessageChannel extends Channel {
  private messages: (Payload & { readonly sender: Endpoint })[] = [];
  private heldBytes = 0;

  override get length(): number {
    return this.heldBytes;
  }

  override get hasRoom(): boolean {
    return this.heldBytes < this.capacityBytes;
  }

  override get nextBytes(): number {
    return this.messages.at(0)?.bytes.length ?? 0;
  }

  get nextSender(): Endpoint | undefined {
    return this.messages.at(0)?.sender;
  }

  /** What does not fit is lost. The result is the length of the whole message. */
  override read(sink: Sink, consume = true): number | undefined {
    const message = this.messages.at(0);
    if (!message) return this.writerOpen && this.readerOpen ? undefined : 0;
    sink.write(message.bytes.subarray(0, sink.capacity), message.forFollower?.subarray(0, sink.capacity));
    if (consume) {
      this.messages.shift();
      this.heldBytes -= OVERHEAD_BYTES + message.bytes.length;
      if (this.hasRoom) this.writable.wakeAll();
    }
    return message.bytes.length;
  }

  override write(bytes: Uint8Array, forFollower?: Uint8Array, sender = NOWHERE): number | undefined {
    if (bytes.length > this.capacityBytes) throw errno('EMSGSIZE');
    if (!this.hasRoom) return undefined;
    this.messages.push({
      ...payloadOf(Uint8Array.from(bytes), forFollower && Uint8Array.from(forFollower)),
      sender,
    });
    this.heldBytes += OVERHEAD_BYTES + bytes.length;
    this.readable.wakeAll();
    return bytes.length;
  }

  override closeReader(): void {
    this.messages = [];
    this.heldBytes = 0;
    super.closeReader();
  }
}
