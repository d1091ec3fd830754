/** System V message queues. They are the guest's own, and last as long as the run. */
import { errno } from './errno.js';
import type { Payload } from './payload.js';
import { WaitQueue } from './wait.js';

export const MAX_MESSAGE_BYTES = 8192;
export const MAX_QUEUE_BYTES = 16_384;
const MAX_QUEUES = 128;

export interface Message extends Payload {
  readonly type: bigint;
}

export class MessageQueue {
  readonly messages: Message[] = [];
  readonly changed = new WaitQueue();
  /** It bounds the number of messages too. */
  capacityBytes = MAX_QUEUE_BYTES;
  heldBytes = 0;
  removed = false;
  /** In seconds since 1970, or 0 for never. */
  readonly times = { sent: 0, received: 0, changed: 0 };

  constructor(
    readonly id: number,
    readonly key: number,
    public mode: number,
  ) {}

  hasRoom(sizeBytes: number): boolean {
    return this.heldBytes + sizeBytes <= this.capacityBytes && this.messages.length < this.capacityBytes;
  }

  /** Type 0 means the first, and a negative type the first of the lowest type up to its size. */
  find(type: bigint, except: boolean): Message | undefined {
    if (type >= 0n) return this.messages.find((message) => type === 0n || (message.type === type) !== except);
    return this.messages.reduce<Message | undefined>(
      (best, message) => (message.type <= (best ? best.type - 1n : -type) ? message : best),
      undefined,
    );
  }

  add(message: Message): void {
    this.messages.push(message);
    this.heldBytes += message.bytes.length;
    this.changed.wakeAll();
  }

  remove(message: Message): void {
    this.messages.splice(this.messages.indexOf(message), 1);
    this.heldBytes -= message.bytes.length;
    this.changed.wakeAll();
  }
}

export class MessageQueues {
  private readonly byId = new Map<number, MessageQueue>();
  private created = 0;

  get(id: number): MessageQueue {
    const queue = this.byId.get(id);
    if (!queue) throw errno('EINVAL');
    return queue;
  }

  withKey(key: number): MessageQueue | undefined {
    return [...this.byId.values()].find((queue) => queue.key === key);
  }

  create(key: number, mode: number): MessageQueue {
    if (this.byId.size >= MAX_QUEUES) throw errno('ENOSPC');
    const queue = new MessageQueue(this.created++, key, mode);
    this.byId.set(queue.id, queue);
    return queue;
  }

  remove(queue: MessageQueue): void {
    this.byId.delete(queue.id);
    queue.removed = true;
    queue.changed.wakeAll();
  }
}
