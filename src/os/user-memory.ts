/** The kernel's access to guest memory, in both replicas at once. Addresses are the leader's. */
import { hex } from '../common/text.js';
import { PAGE_BYTES, READ, WRITE, type AddressSpace } from '../memory/address-space.js';
import type { Codec } from './codec.js';
import { errno } from './errno.js';
import type { Cpu } from './hardware.js';
import { describeDifference, payloadOf, type Payload } from './payload.js';
import type { Replicas } from './replicas.js';

/** The most that one copy moves. A longer `read` or `write` is cut short, as Linux cuts at 2 GiB. */
export const MAX_COPY_BYTES = 64 * 2 ** 20;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class UserMemory {
  constructor(
    private readonly spaces: readonly AddressSpace[],
    private readonly cpus: readonly Cpu[],
    private readonly replicas: Replicas,
  ) {}

  /** Bytes that the kernel acts on, such as a file's name. Like an integer, they take the leader's value. */
  read(address: number, length: number): Uint8Array {
    const [leader, follower] = this.readEach(address, length);
    const difference = describeDifference(payloadOf(leader, follower), `at ${hex(address)}`);
    if (difference) this.replicas.adopt('syscall-data', difference);
    return leader;
  }

  /** Bytes for a file. Whether they may differ depends on where they go. */
  readPayload(address: number, length: number): Payload {
    if (!this.replicas.mayDiffer) return { bytes: this.read(address, length) };
    const [leader, follower] = this.readEach(address, length);
    return payloadOf(leader, follower);
  }

  write(address: number, bytes: Uint8Array): void {
    this.writeEach(address, this.replicas.alike(bytes));
  }

  /** Each replica's own bytes, not compared. */
  readEach(address: number, length: number): Uint8Array[] {
    const addresses = this.check(address, length, READ);
    const copies = addresses.map(() => new Uint8Array(length));
    this.cpus[this.replicas.pair].copy('in', addresses, copies);
    return copies;
  }

  writeEach(address: number, copies: readonly Uint8Array[]): void {
    this.cpus[this.replicas.pair].copy('out', this.check(address, copies[0].length, WRITE), copies);
  }

  /** The guest offers this much room. It must lie in one heap block, however little of it the call will fill. */
  offer(address: number, length: number): void {
    this.replicas.checkExtent(address, length, true);
  }

  /** Throws EFAULT now, before a call consumes input that it could not hand over. */
  checkWritable(address: number, length: number): void {
    this.check(address, length, WRITE);
  }

  load<Value>(codec: Codec<Value>, address: number): Value {
    return codec.decode(this.readEach(address, codec.sizeBytes).map(viewOf), 0, this.replicas);
  }

  store<Value>(codec: Codec<Value>, address: number, value: Value): void {
    const copies = this.spaces.map(() => new Uint8Array(codec.sizeBytes));
    codec.encode(copies.map(viewOf), 0, this.replicas, value);
    this.writeEach(address, copies);
  }

  /** A C string without its terminator. Throws ENAMETOOLONG if `maxBytes` hold none. */
  readString(address: number, maxBytes: number): Uint8Array {
    const bytes = this.readUpToNull(address, maxBytes);
    if (bytes.length === maxBytes) throw errno('ENAMETOOLONG');
    return bytes;
  }

  /** A C string without its terminator, cut at `maxBytes`. */
  readUpToNull(address: number, maxBytes: number): Uint8Array {
    // Finding the end is not an access: only the string's own bytes are snooped and compared.
    const [space] = this.spaces;
    for (let length = 0; length < maxBytes;) {
      const stride = Math.min(PAGE_BYTES - ((address + length) % PAGE_BYTES), maxBytes - length);
      const bytes = space.peek(address + length, stride);
      if (!bytes) return this.read(address, length + 1);
      const end = bytes.indexOf(0);
      if (end >= 0) return this.read(address, length + end + 1).subarray(0, -1);
      length += stride;
    }
    return this.read(address, maxBytes);
  }

  private check(address: number, length: number, permission: number): number[] {
    if (length < 0 || length > MAX_COPY_BYTES) throw errno('EINVAL');
    this.replicas.checkExtent(address, length, permission === WRITE);
    const addresses = this.replicas.addresses(address);
    const allowed = this.spaces.map((space, replica) =>
      space.permits(addresses[replica], length, permission),
    );
    if (allowed.includes(!allowed[0])) {
      this.replicas.diverge('fault', `only one replica can reach the ${length} bytes at ${hex(address)}`);
    }
    if (!allowed[0]) throw errno('EFAULT');
    return addresses;
  }
}
