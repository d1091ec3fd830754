/**
 * Code in the C library that is right to read what a program may not. Its string routines scan whole aligned
 * units, past the end of the string, and then look again at the bytes before that end one at a time.
 */
import type { Machine } from '../../../machine/machine.js';
import { CodeIndex } from '../guest/code-index.js';
import type { Guest } from '../guest/guest.js';
import { isInLoader } from '../guest/loader.js';
import type { Access } from '../shadow/monitor.js';

const WORD_SCANNERS = /^_*(strn?len|strchr(nul)?|strrchr|(raw)?memchr|strn?cmp|stpn?cpy)$/;
/** These load four single bytes at a time. */
const BYTE_SCANNERS = /^strc?spn$/;
const WORD_BYTES = 8;
const GROUP_BYTES = 4;

export class Scanners {
  private readonly index: CodeIndex<'words' | 'bytes'>;

  constructor(
    private readonly machine: Machine,
    private readonly guest: Guest,
  ) {
    this.index = new CodeIndex(machine.chip.spaces[0], guest, (name) =>
      WORD_SCANNERS.test(name) ? 'words' : BYTE_SCANNERS.test(name) ? 'bytes' : undefined,
    );
  }

  /** Whether a load only runs on to the end of a unit whose first byte the routine had a right to. */
  excuses({ pc, address, sizeBytes }: Access, firstIsSound: boolean): boolean {
    if (sizeBytes === 1) return address % GROUP_BYTES !== 0 && this.scans(pc, 'bytes');
    return sizeBytes === WORD_BYTES && address % WORD_BYTES === 0 && firstIsSound && this.scans(pc, 'words');
  }

  /** The dynamic loader has copies of these routines with no symbols, and so has a stripped static program. */
  private scans(pc: number, unit: 'words' | 'bytes'): boolean {
    return this.index.at(pc) === unit || this.guest.isStripped || isInLoader(this.machine, pc);
  }
}
