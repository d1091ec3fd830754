/** Runs a guest with every block translated the first time that it is entered, so that short tests reach generated code. */
import type { RunOptions } from '../../src/index.js';
import { Machine } from '../../src/machine/machine.js';
import { resolveOptions } from '../../src/machine/options.js';
import { MachineRun } from '../../src/machine/run.js';
import { TranslatingEngine } from '../../src/machine/translating-engine.js';

export async function runTranslated(options: RunOptions, hotEntries = 1) {
  const chunks: Buffer[] = [];
  const stdout = options.stdout ?? ((bytes: Uint8Array) => void chunks.push(Buffer.from(bytes)));
  const machine = new Machine(resolveOptions({ ...options, stdout, engine: 'interpreter' }));
  const engine = new TranslatingEngine(machine.chip, machine.settings.layout.offsets, {
    firstBlocks: 0,
    hotEntries,
  });
  machine.chip.engine = engine;
  const report = await new MachineRun(machine).report;
  return { report, bytes: Buffer.concat(chunks), regions: engine.translators[0].regions };
}
