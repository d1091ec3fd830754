/** Where taint starts: the bytes that reach the program from outside. It numbers them, and can name each again. */
import { grouped } from '../../../common/text.js';
import type { Hart } from '../../../isa/hart.js';
import { A0, SP } from '../../../isa/registers.js';
import type { Machine } from '../../../machine/machine.js';
import type { KernelAccessEvent } from '../../../machine/hooks/probe.js';
import type { OpenFile } from '../../../os/files/open-file.js';
import { RegularFile } from '../../../os/files/regular-file.js';
import { Socket } from '../../../os/files/sockets/socket.js';
import { InputStream } from '../../../os/files/streams/input.js';
import { isInBuffer } from '../common/syscall-arguments.js';
import type { Trace } from '../guest/call-stack.js';
import { Guest } from '../guest/guest.js';
import { isInLoader } from '../guest/loader.js';
import { NO_SITE, type Sites } from '../guest/sites.js';
import { POINTER_BYTES, readPointer } from '../guest/thread-view.js';
import { CLEAN, inputByteOf, isCopy } from './labels.js';

export const SOURCES = ['all', 'stdin', 'sockets', 'files', 'arguments'] as const;
export type Source = (typeof SOURCES)[number];

export const NOT_INPUT = -1;

/** Consecutive bytes of one source, which came in at one place. */
interface Run {
  readonly first: number;
  length: number;
  readonly name: string;
  /** Of its first byte, in the source. */
  readonly offset: number;
  readonly site: number;
}

/** Bytes of memory that hold input, and the number of the first. */
export interface InputRange {
  readonly address: number;
  readonly sizeBytes: number;
  readonly first: number;
}

/** A `struct mmsghdr` is a `struct msghdr` and a length. */
const MESSAGE_HEADER_BYTES = 64;
const MESSAGE_LENGTH_BYTES = 8;
const outsideHeaders = (hart: Hart, at: number, sizeBytes: number): boolean =>
  at < hart.address(A0 + 1, 0) || at >= hart.address(A0 + 1, sizeBytes);

/** The calls that deliver input, and which of their writes are the data. */
const READS = new Map<string, (hart: Hart, address: number) => boolean>([
  ['read', isInBuffer],
  ['pread64', isInBuffer],
  ['recvfrom', isInBuffer],
  ['readv', () => true],
  ['preadv', () => true],
  ['recvmsg', (hart, at) => outsideHeaders(hart, at, MESSAGE_HEADER_BYTES - MESSAGE_LENGTH_BYTES)],
  ['recvmmsg', (hart, at) => outsideHeaders(hart, at, hart.low32(A0 + 2) * MESSAGE_HEADER_BYTES)],
]);

export class Inputs {
  totalBytes = 0;
  private hasStarted = false;
  private readonly runs: Run[] = [];
  private readonly guest: Guest;
  /** The call that last read each file, and the offset that it reached. */
  private readonly progress = new WeakMap<OpenFile, { call: unknown; offset: number }>();

  constructor(
    private readonly machine: Machine,
    private readonly source: Source,
    private readonly sites: Sites,
  ) {
    this.guest = Guest.of(machine);
  }

  /** Call it whenever a thread takes a pair. Only the first time gives any, and the program's own name is not input. */
  admitArguments(core: number): InputRange[] {
    if (this.hasStarted || this.trusts('arguments')) return [];
    this.hasStarted = true;
    const { leader } = this.machine.chip.cpus[core];
    return this.machine.settings.executable.argv.slice(1).map((text, index) => {
      // The stack starts with argc and argv[0].
      const address = readPointer(leader, leader.hart.address(SP, POINTER_BYTES * (index + 2)));
      const sizeBytes = Buffer.byteLength(text);
      return { address, sizeBytes, first: this.add(`argument ${index + 1}`, 0, sizeBytes, NO_SITE) };
    });
  }

  /** Call it for each of the kernel's writes to the leader. Returns the number of its first byte, or NOT_INPUT. */
  admit({ core, thread: index, pc, address, sizeBytes }: KernelAccessEvent): number {
    const { scheduler, files } = this.machine.kernel.process;
    const { hart } = this.machine.chip.cpus[core].leader;
    const thread = scheduler.threadOn(core);
    if (!thread?.continuation || !READS.get(thread.syscall)?.(hart, address)) return NOT_INPUT;
    const file = files.descriptors.find(hart.low32(A0));
    const kind = kindOf(file);
    // The dynamic loader reads libraries' headers, and every address in a library is computed from them.
    if (!file || !kind || this.trusts(kind) || isInLoader(this.machine, pc)) return NOT_INPUT;

    const progress = this.progress.get(file) ?? { call: undefined, offset: 0 };
    if (file instanceof RegularFile && progress.call !== thread.continuation)
      progress.offset = thread.syscall.startsWith('pread') ? hart.address(A0 + 3, 0) : file.position;
    const name = { stdin: 'standard input', sockets: `socket ${hart.low32(A0)}`, files: file.name }[kind];
    const first = this.add(name, progress.offset, sizeBytes, this.sites.at(this.guest.stackOf(index), pc));
    this.progress.set(file, { call: thread.continuation, offset: progress.offset + sizeBytes });
    return first;
  }

  /** A sentence for each stretch of input among a value's labels, with the call that read it. */
  describe(labels: readonly number[]): { message: string; trace: Trace | undefined }[] {
    const copies = labels.filter(isCopy);
    const shown = copies.length > 0 ? copies : labels.filter((label) => label !== CLEAN);
    const stretches: { run: Run; from: number; to: number }[] = [];
    for (const byte of [...new Set(shown.map(inputByteOf))].sort((a, b) => a - b)) {
      const run = this.runs.findLast(({ first }) => first <= byte);
      if (!run) continue;
      const [offset, last] = [run.offset + byte - run.first, stretches.at(-1)];
      if (last?.run.name === run.name && last.to + 1 === offset) last.to = offset;
      else stretches.push({ run, from: offset, to: offset });
    }
    return stretches.map(({ run, from, to }) => {
      const bytes = from === to ? `byte ${grouped(from)}` : `bytes ${grouped(from)} to ${grouped(to)}`;
      const trace = this.sites.trace(run.site);
      const verb = copies.length > 0 ? 'holds' : 'was computed from';
      return { message: `It ${verb} ${bytes} of ${run.name}${trace ? ', read here:' : '.'}`, trace };
    });
  }

  private trusts(source: Source): boolean {
    return this.source !== 'all' && this.source !== source;
  }

  private add(name: string, offset: number, length: number, site: number): number {
    const last = this.runs.at(-1);
    if (last?.name === name && last.site === site && last.offset + last.length === offset)
      last.length += length;
    else this.runs.push({ first: this.totalBytes, length, name, offset, site });
    return (this.totalBytes += length) - length;
  }
}

/** Pipes and the like hold only what the program itself wrote. */
function kindOf(file: OpenFile | undefined): 'stdin' | 'sockets' | 'files' | undefined {
  if (file instanceof InputStream) return 'stdin';
  if (file instanceof Socket) return 'sockets';
  return file instanceof RegularFile ? 'files' : undefined;
}
