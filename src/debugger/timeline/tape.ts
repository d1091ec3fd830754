/** A list of numbers that only grows. All but two pages of it are in a temporary file, so it takes bounded memory. */
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DremError, hostReason, writeRemedy } from '../../common/errors.js';

const PAGE_ENTRIES = 2 ** 14;

export class Tape {
  length = 0;
  private readonly tail = new Float64Array(PAGE_ENTRIES);
  private readonly page = new Float64Array(PAGE_ENTRIES);
  private pageNumber = -1;
  private file: number | undefined = undefined;

  push(value: number): void {
    this.tail[this.length % PAGE_ENTRIES] = value;
    if (++this.length % PAGE_ENTRIES === 0) this.spill();
  }

  at(index: number): number {
    const { page, file } = this;
    const number = Math.floor(index / PAGE_ENTRIES);
    if (file === undefined || number === Math.floor(this.length / PAGE_ENTRIES))
      return this.tail[index % PAGE_ENTRIES];
    if (number !== this.pageNumber) readSync(file, page, 0, page.byteLength, number * page.byteLength);
    this.pageNumber = number;
    return page[index % PAGE_ENTRIES];
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }

  private spill(): void {
    try {
      if (this.file === undefined) {
        const folder = mkdtempSync(join(tmpdir(), 'drem-'));
        this.file = openSync(join(folder, 'tape'), 'w+');
        rmSync(folder, { recursive: true });
      }
      writeFileSync(this.file, this.tail);
    } catch (error) {
      throw new DremError(
        `Cannot write a temporary file: ${hostReason(error)}.`,
        writeRemedy(error, 'Set TMPDIR to a folder that you can write.'),
      );
    }
  }
}
