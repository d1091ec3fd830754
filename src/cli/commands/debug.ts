/** `drem debug` and `drem explain`. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { counted, grouped } from '../../common/text.js';
import type { Timeline } from '../../debugger/timeline/timeline.js';
import type { GdbFlags } from '../gdb.js';
import { repeated } from '../machine-options.js';
import { onStopSignal } from '../stop-signals.js';
import { print, showStatus } from '../terminal.js';
import { recordCommand, type RecordFlags } from './recording.js';
import { addRunOptions } from './run.js';
import { withServedReplay } from './gdb-option.js';

const STATUS_MS = 250;

export function addDebugCommands(parent: Command): void {
  const debug = parent
    .command('debug')
    .description('record a run, and open GDB at its alarm or crash, from where it can run backwards')
    .option('-o, --output <file>', 'keep the recording')
    .option('--recorder <name>', 'as for drem record')
    .option('--ex <command>', 'a command for GDB to run first; repeatable', repeated(String))
    .option('--batch', 'leave GDB after those commands');
  addRunOptions(debug)
    .addHelpText('after', '\nExample:\n  drem debug ./prog < input.txt')
    .action(debugCommand);

  parent
    .command('explain')
    .description("trace a recording's divergence or crash back to the write that caused it")
    .argument('<file>', 'what drem record wrote')
    .option('--program <file>', 'where the executable is, if it has moved')
    .option('--json', 'print it as JSON')
    .addHelpText('after', '\nExample:\n  drem explain crash.drem')
    .action(explainCommand);
}

async function debugCommand(
  path: string,
  args: string[],
  flags: Partial<RecordFlags> & GdbFlags,
): Promise<void> {
  const { findGdb, runGdb } = await import('../gdb.js');
  const gdb = findGdb();
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  try {
    const output = flags.output ?? join(folder, 'run.drem');
    const recording = await recordCommand(path, args, { ...flags, output }, flags.output !== undefined);
    if (recording === undefined) return;
    // A socket in a private folder is closed to other users.
    await withServedReplay({ recording }, join(folder, 'gdb'), async ({ address }, timeline) => {
      if (await playToEnd(timeline)) await runGdb(gdb, address, folder, flags);
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** False if the user stopped it. */
async function playToEnd(timeline: Timeline): Promise<boolean> {
  const total = timeline.stage.recording.report.instructions.leader;
  const status = setInterval(
    () => showStatus(`replaying: ${counted(timeline.instructions, 'instruction')} of ${grouped(total)}`),
    STATUS_MS,
  );
  const journey = new AbortController();
  const stopListening = onStopSignal(() => journey.abort());
  try {
    await timeline.forward({}, journey.signal);
    return !journey.signal.aborted;
  } finally {
    stopListening();
    clearInterval(status);
    showStatus('');
  }
}

async function explainCommand(recording: string, flags: { program?: string; json?: boolean }): Promise<void> {
  const { explain } = await import('../../debugger/explain/explain.js');
  const { describeExplanation } = await import('../text/explanation.js');
  const explanation = await explain({ recording, program: flags.program });
  print(flags.json ? JSON.stringify(explanation, null, 2) : describeExplanation(explanation).join('\n'));
}
