/** The file layer of one guest process: its descriptors, its tree of names, its streams and its network. */
import { errno } from '../errno.js';
import { payloadOf, type Payload } from '../payload.js';
import { Budget } from './budget.js';
import { accessOf, O_RDWR, R_OK, W_OK } from './constants.js';
import { Descriptors } from './descriptors.js';
import { Grants, isKernelPath } from './host/grants.js';
import { Hints } from './host/hints.js';
import { HostDescriptors } from './host/host-contents.js';
import type { Host } from './host/host-tree.js';
import { overHost } from './host/host-view.js';
import { identityOf, VirtualDevice, type Inode, type Volume } from './inode.js';
import { Locks } from './locks.js';
import { textOf } from './names.js';
import type { OpenFile } from './open-file.js';
import { RegularFile } from './regular-file.js';
import type { FileServices, Sandbox } from './services.js';
import { Network } from './sockets/network.js';
import { StandardStreams } from './streams/standard-streams.js';
import { devDirectory, DeviceFile } from './tree/devices.js';
import { fixedDirectory } from './tree/fixed.js';
import { MemoryDirectory } from './tree/memory-directory.js';
import { MemoryFile, type MemoryVolume } from './tree/memory-file.js';
import { Namespace } from './tree/namespace.js';
import { procDirectory, sysDirectory } from './tree/proc.js';

/** Host files that may stay open for mappings alone, beyond those that descriptors hold. */
const MAPPED_HOST_FILES = 1024;
const MAX_EPOLL_WATCHES = 65_536;
const MAX_UNSENT_BYTES = 256 * 2 ** 20;
const TMPFS_MAGIC = 0x0102_1994;

/** A file as `mmap` needs it. It outlives its descriptor from `retain` until `release`. */
export interface Mappable {
  /** A host file's path on the host. Any other file has a label in brackets. */
  readonly name: string;
  /** The same for one file, however often it has been opened. */
  readonly identity: string;
  /** It was opened for writing. */
  readonly writable: boolean;
  readonly sizeBytes: number;
  /** It is in the guest's memory, where each replica has its own version. */
  readonly staysInside: boolean;
  readAt(offset: number, length: number): Payload;
  /** Never extends the file. */
  writeAt(offset: number, payload: Payload): void;
  retain(): void;
  release(): void;
}

export class FileSystem {
  readonly descriptors: Descriptors;
  readonly namespace: Namespace;
  readonly device: VirtualDevice;
  readonly streams: StandardStreams;
  readonly network: Network;
  readonly locks = new Locks();
  readonly epollWatches = new Budget(MAX_EPOLL_WATCHES, 'ENOSPC');
  /** A blocked write holds a copy of its bytes, and every thread could be in one. */
  readonly unsentBytes = new Budget(MAX_UNSENT_BYTES, 'ENOMEM');
  private readonly host: Host;
  private readonly memory: MemoryVolume;

  constructor(sandbox: Sandbox, services: FileServices) {
    const { limits } = services;
    const grants = new Grants(sandbox, services.executable);
    const warn = (message: string): void => services.warn(message);
    if (isKernelPath(grants.workingDirectory)) {
      warn("The program cannot see its working directory, which is under the host's /dev, /proc or /sys.");
    }
    const descriptors = new HostDescriptors(limits.openFiles + MAPPED_HOST_FILES);
    this.host = {
      grants,
      hints: new Hints(warn),
      descriptors,
      volumes: new Map(),
      onRead: sandbox.onHostRead,
    };
    this.network = new Network(sandbox.publish, limits.openFiles, warn);
    this.device = new VirtualDevice(services.clock);
    this.descriptors = new Descriptors(limits.openFiles);
    this.memory = { device: this.device, space: new Budget(limits.tmpBytes, 'ENOSPC') };
    this.streams = new StandardStreams(sandbox, this.device);
    this.streams.files.forEach((file, fd) => this.descriptors.place(fd, file, 0));

    const own = fixedDirectory(this.device, {
      dev: devDirectory(this.memory, services.random),
      proc: procDirectory(this.device, services, this.descriptors, grants, () => this.namespace),
      sys: sysDirectory(this.device, services),
      ...(grants.mayWrite('/tmp') ? {} : { tmp: new MemoryDirectory(this.memory, 0o1777) }),
    });
    const root = overHost(own, this.host, this.device);
    this.namespace = new Namespace(root, grants.workingDirectory, this.descriptors, this.host.hints);
  }

  /** Listens on the published ports. */
  async start(): Promise<void> {
    await this.network.open();
  }

  /** Flushes output and lets go of everything that it holds on the host. */
  async close(): Promise<void> {
    for (const fd of this.descriptors.numbers) this.descriptors.close(fd);
    this.host.descriptors.closeAll();
    await Promise.all([this.streams.close(), this.network.close()]);
  }

  /** A file in memory with no name, for `memfd_create`. */
  openMemoryFile(label: string): OpenFile {
    return new MemoryFile(this.memory, 0o777).open(`/memfd:${label} (deleted)`, O_RDWR);
  }

  volumeOf(inode: Inode): Volume {
    const { total, left } = this.memory.space;
    return (
      this.host.volumes.get(inode.status().device) ?? {
        type: TMPFS_MAGIC,
        totalBytes: total,
        freeBytes: left,
      }
    );
  }

  mappable(fd: number, sharedWritable: boolean): Mappable | 'zero' {
    const file = this.descriptors.get(fd);
    if ((R_OK | (sharedWritable ? W_OK : 0)) & ~accessOf(file.flags)) throw errno('EACCES');
    if (file instanceof DeviceFile && file.name === '/dev/zero') return 'zero';
    if (!(file instanceof RegularFile)) throw errno('ENODEV');
    return mappableOf(file);
  }

  /** A file of zeros behind shared memory. It is memory, so it takes none of the room for files. */
  sharedMemory(sizeBytes: number): Mappable {
    const contents = new MemoryFile({ device: this.device, space: new Budget(Infinity, 'ENOSPC') }, 0o600);
    contents.resize(sizeBytes);
    return mappableOf(new RegularFile('/dev/zero (deleted)', O_RDWR, contents));
  }
}

export function mappableOf(file: RegularFile): Mappable {
  const contents = file.inode;
  return {
    name: contents.hostPath ?? `[${textOf(file.name)}]`,
    identity: identityOf(contents),
    writable: (accessOf(file.flags) & W_OK) !== 0,
    get sizeBytes() {
      return contents.sizeBytes;
    },
    staysInside: file.staysInside,
    readAt: (offset, length) =>
      payloadOf(contents.readAt(offset, length), contents.readForFollower?.(offset, length)),
    writeAt(offset, { bytes, forFollower }) {
      const inside = bytes.subarray(0, Math.max(0, contents.sizeBytes - offset));
      if (inside.length > 0) contents.writeAt(offset, inside, forFollower?.subarray(0, inside.length));
    },
    retain: () => contents.retain(),
    release: () => contents.release(),
  };
}
