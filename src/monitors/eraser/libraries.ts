/** Library code that looks after its own data, and that the race detector therefore leaves alone. */
import { basename } from 'node:path';
import type { Machine } from '../../machine/machine.js';
import type { Guest } from '../guest/guest.js';
import { CodeIndex } from '../shadow/code-index.js';
import { isInLoader } from '../shadow/loader.js';

/** They lock a stream inside. If that counted, any two threads that print would seem to be ordered. */
const STREAM_FUNCTIONS = [
  /^(__)?v?f?printf(_chk)?$/,
  /^(f?puts|f?putc|putchar|fwrite|fflush|perror|fgets|f?getc|getchar|fread)$/,
  /^(_ZNSo|_ZSt16__ostream_insert|_ZSt4endl)/,
];

/** These synchronise in ways of their own, some with races that they intend. */
const RUNTIME_FILES = /^lib(gomp|gcc_s)\.so/;
const RUNTIME_FUNCTIONS = /^(gomp_|GOMP_|_Unwind_|_dl_)/;

export class Libraries {
  private readonly index: CodeIndex<'stream' | 'runtime'>;

  constructor(
    private readonly machine: Machine,
    guest: Guest,
  ) {
    this.index = new CodeIndex(machine.chip.spaces[0], guest, (name) => {
      if (RUNTIME_FUNCTIONS.test(name)) return 'runtime';
      return STREAM_FUNCTIONS.some((pattern) => pattern.test(name)) ? 'stream' : undefined;
    });
  }

  startsStreamCall(pc: number): boolean {
    return this.index.at(pc, true) === 'stream';
  }

  isRuntime(pc: number): boolean {
    const file = basename(this.machine.chip.spaces[0].mappingAt(pc)?.backing.name ?? '');
    return RUNTIME_FILES.test(file) || isInLoader(this.machine, pc) || this.index.at(pc) === 'runtime';
  }
}
