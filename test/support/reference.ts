/** qemu and binutils as references for the instruction set, and the seeds to compare them on. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QEMU } from './tools.js';

export const GAS = 'riscv64-linux-gnu-as';
export const OBJDUMP = 'riscv64-linux-gnu-objdump';

/** 1, 2, 3 and so on: `usual` of them, or as many as DREM_SEEDS asks for. */
export function seeds(usual: number) {
  return Array.from({ length: Number(process.env.DREM_SEEDS ?? usual) }, (_, i) => i + 1);
}

/** A size for the slowest tests: `whole` in CI and in sweeps, and `brief` in a plain `npm test`. */
export const sized = (brief: number, whole: number) =>
  process.env.CI || process.env.DREM_SEEDS ? whole : brief;

/** Runs a tool with a file of these bytes as its last argument. `output` is what it writes to that name. */
export function runOnFile(tool: string, options: string[], bytes: Uint8Array) {
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  try {
    writeFileSync(join(folder, 'input'), bytes, { mode: 0o755 });
    writeFileSync(join(folder, 'output'), '');
    const limits = { maxBuffer: 2 ** 28, timeout: 60_000 };
    const { error, stdout, stderr, status, signal } = spawnSync(tool, [...options, 'input'], {
      cwd: folder,
      ...limits,
    });
    if (error) throw error;
    return { stdout, stderr, status, signal, output: readFileSync(join(folder, 'output')) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function runQemu(elf: Uint8Array) {
  return runOnFile(QEMU, [], elf);
}

/** The words that the GNU assembler makes of these lines, for an architecture without the C extension. */
export function gnuAssemble(lines: string[], architecture: string) {
  const object = runOnFile(GAS, [`-march=${architecture}`, '-ooutput'], Buffer.from(`${lines.join('\n')}\n`));
  if (object.status !== 0) throw new Error(object.stderr.toString());
  const listing = runOnFile(OBJDUMP, ['-d'], object.output).stdout.toString();
  return [...listing.matchAll(/:\t([\da-f]{8}) /g)].map(([, word]) => parseInt(word, 16));
}
