/**
 * The files that GDB may fetch: the executable, and the RISC-V libraries that are mapped. It reads their symbols from
 * here, so it needs no sysroot. No other file of the host can be opened.
 */
import { basename } from 'node:path';
import type { Machine } from '../../machine/machine.js';
import { dynamicStrings } from '../../os/loader/dynamic.js';
import type { Elf } from '../../os/loader/elf.js';
import { Symbolizer } from '../../os/loader/symbols.js';
import { PACKET_BYTES, escaped, fromHex } from './packets.js';

const SONAME = 14;
const MAX_OPEN_FILES = 1024;
const FAILURES = { ENOENT: 'F-1,2', EBADF: 'F-1,9', EMFILE: 'F-1,18', EROFS: 'F-1,1e' };
/** GDB's own `struct stat`, whose fields are big-endian. */
const STAT = { mode: 8, size: 28, sizeBytes: 64 };
const READABLE_FILE = 0o100444;

export class Files {
  readonly programPath: string;
  private readonly program: Elf;
  /** A recording's own copies come before the host's. */
  private readonly sources: readonly Symbolizer[];
  private readonly opened = new Map<number, Uint8Array>();
  private nextDescriptor = 1;

  constructor(private readonly machine: Machine) {
    const { program, libraries = [] } = machine.settings.executable;
    this.program = program;
    this.programPath = `/${basename(program.path)}`;
    this.sources = [new Symbolizer(program, libraries), new Symbolizer(program)];
  }

  /** Answers a `vFile` packet. */
  answer(operation: string, args: readonly string[]): string {
    const [descriptor, count, offset] = args.map((digits) => parseInt(digits, 16));
    if (operation === 'setfs') return 'F0';
    if (operation === 'open') return count === 0 ? this.open(fromHex(args[0])) : FAILURES.EROFS;
    if (operation === 'pwrite' || operation === 'unlink') return FAILURES.EROFS;
    if (!['pread', 'fstat', 'close'].includes(operation)) return '';
    const bytes = this.opened.get(descriptor);
    if (!bytes) return FAILURES.EBADF;
    if (operation === 'close') return (this.opened.delete(descriptor), 'F0');
    const data =
      operation === 'fstat' ? statOf(bytes) : bytes.subarray(offset, offset + Math.min(count, PACKET_BYTES));
    return `F${data.length.toString(16)};${escaped(data)}`;
  }

  private open(path: string): string {
    const file = path === this.programPath ? this.program : this.library(basename(path));
    if (!file) return FAILURES.ENOENT;
    if (this.opened.size >= MAX_OPEN_FILES) return FAILURES.EMFILE;
    this.opened.set(this.nextDescriptor, file.bytes);
    return `F${(this.nextDescriptor++).toString(16)}`;
  }

  /** GDB knows a library by the guest's path, which may be a link to the file that is mapped. */
  private library(name: string): Elf | undefined {
    const backings = this.machine.chip.spaces[0].mappings.map(({ backing }) => backing);
    const paths = new Set(backings.flatMap(({ name, fileOffset }) => (fileOffset === undefined ? [] : name)));
    for (const path of paths) {
      const elf = (this.sources[0].tableOf(path) ?? this.sources[1].tableOf(path))?.elf;
      if (elf && [basename(path), ...dynamicStrings(elf, SONAME)].includes(name)) return elf;
    }
    return undefined;
  }
}

function statOf({ length }: Uint8Array): Buffer {
  const stat = Buffer.alloc(STAT.sizeBytes);
  stat.writeUInt32BE(READABLE_FILE, STAT.mode);
  stat.writeBigUInt64BE(BigInt(length), STAT.size);
  return stat;
}
