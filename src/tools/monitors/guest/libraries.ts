/** Library code that looks after its own data, and that `eraser` and `atomcheck` therefore leave alone. */
import { basename } from 'node:path';
import type { Machine } from '../../../machine/machine.js';
import type { Trace } from './call-stack.js';
import { CodeIndex } from './code-index.js';
import type { Guest } from './guest.js';
import { isInLoader } from './loader.js';

/** They lock a stream inside. If that counted, any two threads that print would seem to be ordered. */
const STREAM_FUNCTIONS = [
  /^(__)?v?f?printf(_chk)?$/,
  /^(f?puts|f?putc|putchar|fwrite|fflush|perror|fgets|f?getc|getchar|fread)$/,
  /^(_ZNSo|_ZSt16__ostream_insert|_ZSt4endl)/,
];

/** These synchronise in ways of their own, some with races that they intend. */
const RUNTIME_FILES = /^lib(gomp|gcc_s)\.so/;
const RUNTIME_FUNCTIONS = /^(gomp_|GOMP_|_Unwind_|_dl_)/;

/** Functions of the C library that work on the program's data, or on data that it must not share between threads. */
const FOR_THE_PROGRAM =
  /^_*(w?mem[a-z]+|(str|stp|wcs)(n?(cpy|cat|len|cmp|casecmp|dup)|r?chr|chrnul|c?spn|str|tok(_r)?)|v?sn?printf|qsort(_r)?|localtime|gmtime|asctime|ctime)(_chk)?$/;
/** In a static program, the C library is known by its reserved names. These few stream functions have none. */
const RESERVED = /^(_(?!Z)|(fseek|rewind|clearerr|freopen(64)?|fwide|(f|un)?(get|put)w(c|s|char))$)/;

export class Libraries {
  private readonly libc: CodeIndex<'for the program' | 'for itself'>;
  private readonly index: CodeIndex<'stream' | 'runtime'>;

  constructor(
    private readonly machine: Machine,
    guest: Guest,
  ) {
    this.libc = new CodeIndex(machine.chip.spaces[0], guest, (name) =>
      FOR_THE_PROGRAM.test(name) ? 'for the program' : RESERVED.test(name) ? 'for itself' : undefined,
    );
    this.index = new CodeIndex(machine.chip.spaces[0], guest, (name) => {
      if (RUNTIME_FUNCTIONS.test(name)) return 'runtime';
      return STREAM_FUNCTIONS.some((pattern) => pattern.test(name)) ? 'stream' : undefined;
    });
  }

  startsStreamCall(pc: number): boolean {
    return this.index.at(pc, true) === 'stream';
  }

  isRuntime(pc: number): boolean {
    return (
      RUNTIME_FILES.test(this.fileAt(pc)) || isInLoader(this.machine, pc) || this.index.at(pc) === 'runtime'
    );
  }

  /**
   * Whether an access is the C library's own business, going by the function that the program called. The library
   * reads much of its state with no lock, in ways that it knows to be safe.
   */
  isInternal(trace: Trace): boolean {
    const isStatic = this.machine.settings.executable.interpreter === undefined;
    let entry: number | undefined;
    for (let at: Trace | undefined = trace; at; at = at.caller) {
      if (isStatic ? this.libc.at(at.pc) === undefined : !this.fileAt(at.pc).startsWith('libc.so')) break;
      entry = at.pc;
    }
    return entry !== undefined && this.libc.at(entry) !== 'for the program';
  }

  private fileAt(pc: number): string {
    return basename(this.machine.chip.spaces[0].mappingAt(pc)?.backing.name ?? '');
  }
}
