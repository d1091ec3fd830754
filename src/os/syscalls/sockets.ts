/** System calls that make, name and connect sockets. */
import { array, int32, uint16 } from '../codec.js';
import { errno } from '../errno.js';
import { Channel } from '../files/channel.js';
import { O_CLOEXEC, O_NONBLOCK } from '../files/constants.js';
import { connectionPair, NOWHERE, type Endpoint } from '../files/sockets/connection.js';
import { MessageChannel } from '../files/sockets/message-channel.js';
import { IPPROTO_TCP, IPPROTO_UDP } from '../files/sockets/options.js';
import {
  AF_INET,
  AF_UNIX,
  SOCK_DGRAM,
  SOCK_SEQPACKET,
  SOCK_STREAM,
  SOCK_TYPE_MASK,
  Socket,
} from '../files/sockets/socket.js';
import { UdpSocket } from '../files/sockets/udp-socket.js';
import type { Blocking } from '../wait.js';
import { checkFlags, flags, int, output, pointer, variable } from './arguments.js';
import { syscall, type Argument, type Call } from './syscall.js';

const AF_INET6 = 10;
const AF_NETLINK = 16;
const PAIR_TYPES = [SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET];
const SOCKADDR_IN_BYTES = 16;
const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

/** A `sockaddr_in`, without its padding. */
export function loadEndpoint({ memory }: Call, at: number, sizeBytes: number): Endpoint {
  if (sizeBytes < SOCKADDR_IN_BYTES) throw errno('EINVAL');
  if (memory.load(uint16, at) !== AF_INET) throw errno('EAFNOSUPPORT');
  const bytes = Buffer.from(memory.read(at + 2, 6));
  return { port: bytes.readUInt16BE(0), host: bytes.readUInt32BE(2) };
}

/** The next argument holds its length. */
export const endpointIn: Argument<Endpoint> = {
  decode: (call, index) => loadEndpoint(call, pointer.decode(call, index), int.decode(call, index + 1)),
  show: ({ host, port }) => `${[24, 16, 8, 0].map((shift) => (host >>> shift) & 0xff).join('.')}:${port}`,
};

export function encodeEndpoint(family: number, { host, port }: Endpoint): Uint8Array {
  const bytes = Buffer.alloc(SOCKADDR_IN_BYTES);
  bytes.writeUInt16LE(family, 0);
  bytes.writeUInt16BE(port, 2);
  bytes.writeUInt32BE(host, 4);
  // The sockets of a pair have a family and no name.
  return family === AF_INET ? bytes : bytes.subarray(0, 2);
}

interface EndpointOut {
  readonly address: number;
  write(family: number, endpoint: Endpoint): void;
}

/** Room for a `sockaddr`, or null. The next argument points to its size, and gets the size needed. */
const endpointOut: Argument<EndpointOut> = {
  decode(call, index) {
    const address = pointer.decode(call, index);
    if (address === 0) return { address, write() {} };
    const sizeAt = pointer.decode(call, index + 1);
    const capacity = call.memory.load(int32, sizeAt);
    if (capacity < 0) throw errno('EINVAL');
    call.memory.checkWritable(address, Math.min(capacity, SOCKADDR_IN_BYTES));
    call.memory.checkWritable(sizeAt, int32.sizeBytes);
    return {
      address,
      write(family, endpoint) {
        const bytes = encodeEndpoint(family, endpoint);
        call.memory.write(address, bytes.subarray(0, capacity));
        call.memory.store(int32, sizeAt, bytes.length);
      },
    };
  },
  show: ({ address }) => pointer.show(address),
};

export function socketAt({ process }: Call, fd: number): Socket {
  const file = process.files.descriptors.get(fd);
  if (!(file instanceof Socket)) throw errno('ENOTSOCK');
  return file;
}

function checkKind(
  { process }: Call,
  type: number,
  types: readonly number[],
  protocol: number,
  known: number,
): void {
  checkFlags(type, SOCK_TYPE_MASK | O_CLOEXEC | O_NONBLOCK);
  if (!types.includes(type & SOCK_TYPE_MASK) || (protocol !== 0 && protocol !== known))
    process.lacks(`A socket of type ${type & SOCK_TYPE_MASK} and protocol ${protocol}`, 'EPROTONOSUPPORT');
}

function accept(call: Call, fd: number, peer: EndpointOut, options: number): Blocking<number> {
  checkFlags(options, O_CLOEXEC | O_NONBLOCK);
  return socketAt(call, fd).accept(options, (open) => {
    const accepted = call.process.files.descriptors.add(open, options);
    peer.write(AF_INET, socketAt(call, accepted).origin);
    return accepted;
  });
}

function report(end: 'local' | 'peer'): (call: Call, fd: number, result: EndpointOut) => number {
  return (call, fd, result) => {
    const socket = socketAt(call, fd);
    if (result.address === 0) throw errno('EFAULT');
    result.write(socket.family, socket[end]);
    return 0;
  };
}

export const SOCKET_SYSCALLS = [
  syscall({
    number: 198,
    name: 'socket',
    args: [int, flags, int],
    run(call, family, type, protocol) {
      const { process } = call;
      const { files } = process;
      if (family === AF_INET6) process.lacks('IPv6', 'EAFNOSUPPORT');
      if (family === AF_NETLINK) process.lacks('A netlink socket', 'EAFNOSUPPORT');
      if (family !== AF_INET && family !== AF_UNIX) process.lacks(`Socket family ${family}`, 'EAFNOSUPPORT');
      if (family === AF_INET && (type & SOCK_TYPE_MASK) === SOCK_DGRAM) {
        checkKind(call, type, [SOCK_DGRAM], protocol, IPPROTO_UDP);
        return files.descriptors.add(() => new UdpSocket(files.device, files.network, family, type), type);
      }
      if (family === AF_INET) checkKind(call, type, [SOCK_STREAM], protocol, IPPROTO_TCP);
      else checkKind(call, type, PAIR_TYPES, protocol, AF_UNIX);
      return files.descriptors.add(() => new Socket(files.device, files.network, family, type), type);
    },
  }),
  syscall({
    number: 199,
    name: 'socketpair',
    args: [int, flags, int, output(array(int32, 2))],
    run(call, family, type, protocol, ends) {
      const { files } = call.process;
      if (family !== AF_UNIX) throw errno('EOPNOTSUPP');
      checkKind(call, type, PAIR_TYPES, protocol, AF_UNIX);
      const Kind = (type & SOCK_TYPE_MASK) === SOCK_STREAM ? Channel : MessageChannel;
      const open = (): Socket[] =>
        connectionPair(NOWHERE, NOWHERE, false, Kind).map(
          (end) => new Socket(files.device, files.network, family, type, end),
        );
      files.descriptors.addPair(open, type, (fds) => ends.write(fds));
      return 0;
    },
  }),
  syscall({
    number: 200,
    name: 'bind',
    args: [int, variable, int],
    run(call, fd, endpoint) {
      const socket = socketAt(call, fd);
      if (socket.family === AF_UNIX) call.process.lacks('Binding a Unix socket to a name', 'EPERM');
      try {
        socket.bind(endpoint.as(endpointIn));
      } catch (error) {
        if (error !== errno('EADDRINUSE') || !socket.options.get('SO_REUSEPORT')?.[0]) throw error;
        call.process.lacks('Sharing a port with SO_REUSEPORT', 'EADDRINUSE');
      }
      return 0;
    },
  }),
  syscall({
    number: 201,
    name: 'listen',
    args: [int, int],
    run(call, fd) {
      const socket = socketAt(call, fd);
      if (socket.family === AF_UNIX) throw errno('EINVAL');
      socket.listen();
      return 0;
    },
  }),
  syscall({
    number: 202,
    name: 'accept',
    args: [int, endpointOut, pointer],
    run: (call, fd, peer) => accept(call, fd, peer, 0),
  }),
  syscall({
    number: 242,
    name: 'accept4',
    args: [int, endpointOut, pointer, flags],
    run: (call, fd, peer, _, options) => accept(call, fd, peer, options),
  }),
  syscall({
    number: 203,
    name: 'connect',
    args: [int, variable, int],
    run(call, fd, endpoint) {
      const socket = socketAt(call, fd);
      // No Unix socket has a name. The C library looks for those of nscd and syslog, and does without.
      if (socket.family === AF_UNIX) throw errno('ENOENT');
      socket.connect(endpoint.as(endpointIn));
      return 0;
    },
  }),
  syscall({ number: 204, name: 'getsockname', args: [int, endpointOut, pointer], run: report('local') }),
  syscall({ number: 205, name: 'getpeername', args: [int, endpointOut, pointer], run: report('peer') }),
  syscall({
    number: 210,
    name: 'shutdown',
    args: [int, int],
    run(call, fd, how) {
      if (how < SHUT_RD || how > SHUT_RDWR) throw errno('EINVAL');
      socketAt(call, fd).shutdown(how !== SHUT_WR, how !== SHUT_RD);
      return 0;
    },
  }),
];
