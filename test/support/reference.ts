/** qemu and binutils as references for the instruction set, and the seeds to compare them on. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QEMU } from './tools.js';

export const OBJDUMP = 'riscv64-linux-gnu-objdump';

/** 1, 2, 3 and so on: `usual` of them, or as many as DREM_SEEDS asks for. */
export function seeds(usual: number) {
  return Array.from({ length: Number(process.env.DREM_SEEDS ?? usual) }, (_, i) => i + 1);
}

/** Runs a tool with a file of these bytes as its last argument. */
export function runOnFile(tool: string, options: string[], bytes: Uint8Array) {
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  try {
    writeFileSync(join(folder, 'input'), bytes, { mode: 0o755 });
    const result = spawnSync(tool, [...options, 'input'], {
      cwd: folder,
      maxBuffer: 2 ** 28,
      timeout: 60_000,
    });
    if (result.error) throw result.error;
    return { stdout: result.stdout, status: result.status, signal: result.signal };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function runQemu(elf: Uint8Array) {
  return runOnFile(QEMU, [], elf);
}
