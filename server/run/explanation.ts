/**
 * The steps of `drem explain` for a run that was watched. That run was not recorded, so it is made again, which is
 * possible only where its input can be given again and it does nothing outside itself.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DremError } from '../../src/common/errors.js';
import type { RunOptions } from '../../src/machine/options.js';
import type { Report } from '../../src/machine/report/report.js';
import type { RunNews } from '../protocol/events.js';

/** The options for the same run once more, with its output going nowhere. */
export type Repeat = () => Promise<RunOptions>;

/** The verdict waits for the explanation, so a long run gets none. */
const MAX_INSTRUCTIONS = 5_000_000;

const endingOf = ({ divergence, crash }: Report): string | undefined =>
  divergence
    ? JSON.stringify([divergence.at, divergence.detail])
    : crash
      ? JSON.stringify([crash.pc, crash.cause])
      : undefined;

export async function explainRun(report: Report, repeat?: Repeat): Promise<RunNews[]> {
  const ending = endingOf(report);
  if (!repeat || !ending || report.mode === 'unordered' || report.instructions.leader > MAX_INSTRUCTIONS)
    return [];
  const { record } = await import('../../src/tools/recorders/record.js');
  const { explain } = await import('../../src/debugger/explain/explain.js');
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  try {
    const output = join(folder, 'run.drem');
    const recorded = await record({ ...(await repeat()), maxInstructions: 2 * MAX_INSTRUCTIONS, output });
    // Input that was typed in pieces may have been read differently.
    if (endingOf(recorded.report) !== ending) return [];
    return [{ type: 'explanation', explanation: await explain({ recording: output }) }];
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    return [{ type: 'warning', message: `The cause could not be traced. ${error.message}` }];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
