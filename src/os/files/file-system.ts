/** The file layer of one guest process: its descriptors, its tree of names and its streams. */
import { errno } from '../errno.js';
import { accessOf, R_OK, W_OK } from './constants.js';
import { Descriptors } from './descriptors.js';
import { Grants } from './host/grants.js';
import { Hints } from './host/hints.js';
import { HostDescriptors } from './host/host-contents.js';
import { overHost } from './host/host-view.js';
import { VirtualDevice } from './inode.js';
import { textOf } from './names.js';
import { RegularFile } from './regular-file.js';
import type { FileServices, Sandbox } from './services.js';
import { StandardStreams } from './streams/standard-streams.js';
import { fixedDirectory } from './tree/fixed.js';
import { Namespace } from './tree/namespace.js';

/** Host files that may stay open for mappings alone, beyond those that descriptors hold. */
const MAPPED_HOST_FILES = 1024;

/** A file as `mmap` needs it. It outlives its descriptor, until `release`. */
export interface Mappable {
  /** For a host file, its path on the host. */
  readonly name: string;
  readonly sizeBytes: number;
  readAt(offset: number, length: number): Uint8Array;
  /** Never extends the file. */
  writeAt(offset: number, bytes: Uint8Array): void;
  release(): void;
}

export class FileSystem {
  readonly descriptors: Descriptors;
  readonly namespace: Namespace;
  readonly device: VirtualDevice;
  readonly streams: StandardStreams;
  private readonly hostDescriptors: HostDescriptors;

  constructor(sandbox: Sandbox, services: FileServices) {
    const { limits } = services;
    const grants = new Grants(sandbox, services.executable);
    const hints = new Hints((message) => services.warn(message));
    this.device = new VirtualDevice(services.clock);
    this.descriptors = new Descriptors(limits.openFiles);
    this.hostDescriptors = new HostDescriptors(limits.openFiles + MAPPED_HOST_FILES);
    this.streams = new StandardStreams(sandbox, this.device);
    this.streams.files.forEach((file, fd) => this.descriptors.place(fd, file, 0));

    const own = fixedDirectory(this.device, {});
    const root = overHost(own, { grants, hints, descriptors: this.hostDescriptors }, this.device);
    this.namespace = new Namespace(root, grants.workingDirectory, this.descriptors, hints);
  }

  async start(): Promise<void> {}

  /** Flushes output and lets go of everything that it holds on the host. */
  async close(): Promise<void> {
    for (const fd of this.descriptors.numbers) this.descriptors.close(fd);
    this.hostDescriptors.closeAll();
    await this.streams.close();
  }

  mappable(fd: number, sharedWritable: boolean): Mappable | 'zero' {
    const file = this.descriptors.get(fd);
    if ((R_OK | (sharedWritable ? W_OK : 0)) & ~accessOf(file.flags)) throw errno('EACCES');
    if (!(file instanceof RegularFile)) throw errno('ENODEV');
    const contents = file.inode;
    contents.retain();
    return {
      name: contents.hostPath ?? textOf(file.name),
      get sizeBytes() {
        return contents.sizeBytes;
      },
      readAt: (offset, length) => contents.readAt(offset, length),
      writeAt(offset, bytes) {
        const inside = bytes.subarray(0, Math.max(0, contents.sizeBytes - offset));
        if (inside.length > 0 && accessOf(file.flags) & W_OK) contents.writeAt(offset, inside);
      },
      release: () => contents.release(),
    };
  }
}
