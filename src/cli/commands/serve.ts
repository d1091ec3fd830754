/** `drem serve`. */
import type { Command } from 'commander';
import { printable } from '../../common/text.js';
import { numeric } from '../machine-options.js';
import { onStopSignal } from '../stop-signals.js';
import { say } from '../terminal.js';

const DEFAULT_PORT = 7420;

interface ServeFlags {
  readonly port: number;
  readonly token?: string;
  readonly results?: string;
}

export function addServeCommand(parent: Command): void {
  parent
    .command('serve')
    .description('serve the dashboard and its websocket on 127.0.0.1')
    .option('--port <n>', 'the port; 0 takes any that is free', numeric('--port'), DEFAULT_PORT)
    .option('--token <token>', 'what clients must present (default: random)')
    .option('--results <dir>', 'show what drem bench wrote here (default: a quick sweep, on request)')
    .addHelpText('after', '\nExample:\n  drem serve --port 8000 --results bench-out')
    .action(serveCommand);
}

async function serveCommand(flags: ServeFlags): Promise<void> {
  // A wrong folder is reported now, not when the first client asks.
  if (flags.results !== undefined)
    (await import('../../studies/overhead/results.js')).readResults(flags.results);
  const { serve } = await import('../../../server/host/server.js');
  const server = await serve({ ...flags, log: (message) => say(printable(message), 'warning') });
  const stopped = new Promise<void>((resolve) => void onStopSignal(resolve));
  say('open this address in a browser, or give it to drem watch. Ctrl-C stops the server.');
  console.log(server.url);
  await stopped;
  await server.close();
}
