/** Connects descriptors 0, 1 and 2 to what the user gave. */
import * as fs from 'node:fs';
import { Socket } from 'node:net';
import { isatty, ReadStream } from 'node:tty';
import { DremError, hostReason } from '../../../common/errors.js';
import { errno } from '../../errno.js';
import { O_RDONLY } from '../constants.js';
import { tryOnHost } from '../host/errors.js';
import { HostContents } from '../host/host-contents.js';
import type { VirtualDevice } from '../inode.js';
import type { OpenFile } from '../open-file.js';
import { RegularFile } from '../regular-file.js';
import type { Input, Sandbox } from '../services.js';
import { InputStream, type Producer } from './input.js';
import { OutputStream } from './output.js';
import { isTerminal, streamMode } from './terminal.js';

function inspect(fd: number): fs.Stats {
  try {
    return fs.fstatSync(fd);
  } catch (error) {
    const problem = `Cannot use descriptor ${fd} as standard input: ${hostReason(error)}.`;
    throw new DremError(problem, 'Give a descriptor that is open.');
  }
}

function producerFor(fd: number, stats: fs.Stats): Producer {
  // Node allows one reader for a descriptor, and the caller may want this one afterwards.
  if (fd === 0) return { stream: process.stdin, close() {} };
  if (!isatty(fd) && !stats.isFIFO() && !stats.isSocket()) {
    const stream = fs.createReadStream('', { fd, autoClose: false });
    return { stream, close: () => stream.on('error', () => {}) };
  }
  const stream = isatty(fd) ? new ReadStream(fd) : new Socket({ fd, readable: true, writable: false });
  return { stream, close: () => stream.destroy() };
}

/** A redirected file. It starts where the shell left it, and the next command continues after it. */
function inheritFile(fd: number): RegularFile {
  // Node has no lseek. Linux tells the position here, and reading is the only way to move it.
  const details = tryOnHost(() => fs.readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1')) ?? '';
  const start = Number(/^pos:\s*(\d+)/.exec(details)?.[1] ?? 0);
  const skipConsumed = (): void => {
    const scratch = new Uint8Array(2 ** 20);
    for (let left = file.position - start, count = 1; left > 0 && count > 0; left -= count) {
      count = fs.readSync(fd, scratch, 0, Math.min(left, scratch.length), null);
    }
  };
  const contents = new HostContents(fd, {
    writable: false,
    refuse() {
      throw errno('EACCES');
    },
    close: () => tryOnHost(skipConsumed),
  });
  const file = new RegularFile('/dev/stdin', O_RDONLY, contents);
  file.position = start;
  return file;
}

function openInput(input: Input, device: VirtualDevice): OpenFile {
  const stream = (source: Uint8Array | (() => Producer)): InputStream =>
    new InputStream(device.inode(streamMode(input)), source, isTerminal(input));
  if (typeof input === 'string') return stream(Buffer.from(input));
  if (input instanceof Uint8Array) return stream(input);
  if (typeof input !== 'number') return stream(() => ({ stream: input, close() {} }));
  const stats = inspect(input);
  return stats.isFile() ? inheritFile(input) : stream(() => producerFor(input, stats));
}

export class StandardStreams {
  /** In the order of their descriptors. */
  readonly files: readonly OpenFile[];
  readonly outputs: Readonly<Record<'stdout' | 'stderr', OutputStream>>;
  private readonly terminals: readonly OpenFile[];

  constructor({ stdin, stdout, stderr }: Sandbox, device: VirtualDevice) {
    const input = openInput(stdin, device);
    this.outputs = {
      stdout: new OutputStream('/dev/stdout', device.inode(streamMode(stdout)), stdout),
      stderr: new OutputStream('/dev/stderr', device.inode(streamMode(stderr)), stderr),
    };
    this.files = [input, this.outputs.stdout, this.outputs.stderr];
    this.terminals = this.files.filter((_, fd) => isTerminal([stdin, stdout, stderr][fd]));
  }

  isTerminal(file: OpenFile): boolean {
    return this.terminals.includes(file);
  }

  async close(): Promise<void> {
    for (const file of this.files) {
      if (file instanceof InputStream) file.disconnect();
      if (file instanceof OutputStream) await file.flush();
    }
  }
}
