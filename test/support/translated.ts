/** Runs a guest with every block translated the first time that it is entered, so that short tests reach generated code. */
import { expect, onTestFinished, vi } from 'vitest';
import type { RunOptions } from '../../src/index.js';
import { INSTRUCTIONS } from '../../src/isa/table.js';
import { Machine } from '../../src/machine/machine.js';
import { resolveOptions } from '../../src/machine/options.js';
import { MachineRun } from '../../src/machine/run.js';
import { TranslatingEngine } from '../../src/engine/translating-engine.js';
import { runGuest } from './guest.js';

export const SMALL = { limits: { memoryBytes: 2 ** 24 } };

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

/** Runs a guest under both engines, and gives the report that they agree on. */
export async function expectAlike(options: RunOptions, hotEntries?: number) {
  const interpreted = await runGuest({ config: SMALL, ...options, engine: 'interpreter' });
  const translated = await runTranslated({ config: SMALL, ...options }, hotEntries);
  expect(translated.regions).toBeGreaterThan(0);
  expect(translated.bytes.toString('hex')).toBe(interpreted.bytes.toString('hex'));
  expect(translated.report).toEqual(interpreted.report);
  return translated.report;
}

/** Counts how often the interpreter executes an instruction, for the rest of the test. */
export function countInterpreted(mnemonic: string) {
  const execute = vi.spyOn(
    INSTRUCTIONS.find(({ name }) => name === mnemonic)!,
    'execute',
  );
  onTestFinished(() => execute.mockRestore());
  return () => execute.mock.calls.length;
}
