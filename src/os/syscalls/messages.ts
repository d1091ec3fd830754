/** System calls on System V message queues. */
import { SECOND } from '../clock.js';
import { array, bigInt64, int32, int64, struct, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { R_OK, W_OK } from '../files/constants.js';
import { USER_ID } from '../identity.js';
import { MAX_MESSAGE_BYTES, MAX_QUEUE_BYTES, type MessageQueue } from '../message-queues.js';
import { waitFor, type Blocking } from '../wait.js';
import { flags, input, int, long, output, pointer, variable } from './arguments.js';
import { scatter } from './file-arguments.js';
import { syscall, type Argument, type Call } from './syscall.js';

const IPC = { private: 0, create: 0o1000, exclusive: 0o2000, noWait: 0o4000 };
const MSG = { noError: 0o10000, except: 0o20000, copy: 0o40000 };
const COMMAND = { remove: 0, set: 1, stat: 2, newLayout: 0x100 };
const PERMISSIONS = 0o777;

const settable = { mode: [20, uint32], capacityBytes: [88, int64] } as const;
const msqid = struct(120, {
  ...settable,
  key: [0, int32],
  owners: [4, array(uint32, 4)],
  times: [48, array(int64, 3)],
  heldBytes: [72, int64],
  count: [80, int64],
  lastUsers: [96, array(int32, 2)],
});

const messageType: Argument<bigint> = {
  decode: ({ process, registers }, index) =>
    BigInt.asIntN(64, process.replicas.value(registers[index], 'syscall-argument', 'the type')),
  show: String,
};

const seconds = ({ process }: Call): number => Number(process.clock.realtime / SECOND);

/** The guest owns every queue, so the owner's bits decide. */
function queueAt({ process }: Call, id: number, access: number): MessageQueue {
  const queue = process.messageQueues.get(id);
  if (access & ~(queue.mode >> 6)) throw errno('EACCES');
  return queue;
}

function* until(queue: MessageQueue, ready: () => boolean, reason: string): Blocking<void> {
  yield* waitFor(
    () => queue.removed || ready(),
    { reason: `${reason} queue ${queue.id}`, on: [queue.changed] },
    'EINTR',
  );
  if (queue.removed) throw errno('EIDRM');
}

export const MESSAGE_SYSCALLS = [
  syscall({
    number: 186,
    name: 'msgget',
    args: [int, flags],
    run(call, key, options) {
      const { messageQueues } = call.process;
      const found = key === IPC.private ? undefined : messageQueues.withKey(key);
      if (found && options & IPC.create && options & IPC.exclusive) throw errno('EEXIST');
      if (found) return queueAt(call, found.id, ((options >> 6) | (options >> 3) | options) & 7).id;
      if (key !== IPC.private && !(options & IPC.create)) throw errno('ENOENT');
      const queue = messageQueues.create(key, options & PERMISSIONS);
      queue.times.changed = seconds(call);
      return queue.id;
    },
  }),
  syscall({
    number: 189,
    name: 'msgsnd',
    args: [int, pointer, long, flags],
    *run(call, id, buffer, length, options) {
      const type = call.memory.load(bigInt64, buffer);
      if (length < 0 || length > MAX_MESSAGE_BYTES || type < 1n) throw errno('EINVAL');
      const message = { type, ...call.memory.readPayload(buffer + bigInt64.sizeBytes, length) };
      const queue = queueAt(call, id, W_OK);
      if (options & IPC.noWait && !queue.hasRoom(length)) throw errno('EAGAIN');
      yield* until(queue, () => queue.hasRoom(length), 'room in message');
      queue.add(message);
      queue.times.sent = seconds(call);
      return 0;
    },
  }),
  syscall({
    number: 188,
    name: 'msgrcv',
    args: [int, pointer, long, messageType, flags],
    *run(call, id, buffer, capacity, type, options) {
      if (capacity < 0) throw errno('EINVAL');
      if (options & MSG.copy) call.process.lacks('msgrcv with MSG_COPY', 'ENOSYS');
      const queue = queueAt(call, id, R_OK);
      const except = (options & MSG.except) !== 0;
      if (!(options & IPC.noWait)) yield* until(queue, () => !!queue.find(type, except), 'a message in');
      const message = queue.find(type, except);
      if (!message) throw errno('ENOMSG');
      if (message.bytes.length > capacity && !(options & MSG.noError)) throw errno('E2BIG');
      queue.remove(message);
      queue.times.received = seconds(call);
      const length = Math.min(capacity, message.bytes.length);
      call.memory.store(bigInt64, buffer, message.type);
      scatter(call.memory, [{ base: buffer + bigInt64.sizeBytes, length }]).write(
        message.bytes,
        message.forFollower,
      );
      return length;
    },
  }),
  syscall({
    number: 187,
    name: 'msgctl',
    args: [int, int, variable],
    run(call, id, requested, record) {
      const { process } = call;
      const command = requested & ~COMMAND.newLayout;
      if (command > COMMAND.stat) process.lacks('Listing message queues with msgctl', 'EINVAL');
      const queue = queueAt(call, id, command === COMMAND.stat ? R_OK : 0);
      if (command === COMMAND.remove) {
        process.messageQueues.remove(queue);
      } else if (command === COMMAND.set) {
        const { mode, capacityBytes } = record.as(input(struct(msqid.sizeBytes, settable)));
        if (capacityBytes < 0 || capacityBytes > MAX_QUEUE_BYTES) throw errno('EPERM');
        Object.assign(queue, { mode: mode & PERMISSIONS, capacityBytes });
        queue.times.changed = seconds(call);
        queue.changed.wakeAll();
      } else if (command === COMMAND.stat) {
        const { key, mode, capacityBytes, heldBytes, messages, times } = queue;
        record.as(output(msqid)).write({
          ...{ key, mode, capacityBytes, heldBytes, count: messages.length },
          owners: new Array<number>(4).fill(USER_ID),
          times: [times.sent, times.received, times.changed],
          lastUsers: [times.sent, times.received].map((time) => time && process.id),
        });
      } else {
        throw errno('EINVAL');
      }
      return 0;
    },
  }),
];
