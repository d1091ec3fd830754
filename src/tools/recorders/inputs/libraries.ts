/** The libraries of a run that diverged or crashed. Replay and the debugger need their symbols without the host's files. */
import { z } from 'zod';
import type { Machine } from '../../../machine/machine.js';
import { EXECUTE } from '../../../memory/address-space.js';
import { Elf } from '../../../os/loader/elf.js';
import { Symbolizer } from '../../../os/loader/symbols.js';
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

/** For all of them together. One that does not fit is left out, and has no symbols in the replay. */
const MAX_BYTES = 256 * 2 ** 20;

export function writeLibraries({ settings, chip }: Machine, stream: StreamWriter): void {
  const { program } = settings.executable;
  const symbolizer = new Symbolizer(program);
  const code = chip.spaces[0].mappings.filter(({ permissions }) => permissions & EXECUTE);
  let room = MAX_BYTES;
  for (const table of new Set(code.map(({ start }) => symbolizer.locate(chip.spaces[0], start)?.table))) {
    if (!table || table.elf === program || table.elf.bytes.length > room) continue;
    room -= table.elf.bytes.length;
    stream.value(table.elf.path);
    stream.bytes(table.elf.bytes);
  }
}

export function readLibraries(stream: StreamReader): Elf[] {
  const libraries: Elf[] = [];
  for (let room = MAX_BYTES; !stream.atEnd;) {
    const [path, bytes] = [stream.value(z.string()), stream.bytes(room)];
    room -= bytes.length;
    libraries.push(new Elf(path, bytes));
  }
  return libraries;
}
