/** The progress line that a long run shows on a terminal. */
import { Writable } from 'node:stream';
import { grouped } from '../common/text.js';
import type { Run } from '../machine/run.js';
import type { Output } from '../os/files/services.js';
import { showStatus } from './terminal.js';

const QUIET_MS = 1500;
const REFRESH_MS = 250;
const NEWLINE = 0x0a;

export class Progress {
  private lastOutputMs = performance.now();
  /** The guest has left the cursor within a line, perhaps at a prompt. */
  private midLine = false;

  /** Where the guest's output should go. On a terminal it passes through here, so that the two never mix. */
  output(stream: NodeJS.WriteStream & { fd: number }): Output {
    if (!stream.isTTY || !process.stderr.isTTY) return stream.fd;
    const write = (bytes: Buffer, _: unknown, done: (error?: Error | null) => void): void => {
      showStatus('');
      this.lastOutputMs = performance.now();
      this.midLine = bytes.at(-1) !== NEWLINE;
      stream.write(bytes, done);
    };
    return Object.assign(new Writable({ write }), {
      isTTY: true,
      columns: stream.columns,
      rows: stream.rows,
    });
  }

  /** Shows the line until the returned function is called. */
  follow(run: Run): () => void {
    if (!process.stderr.isTTY) return () => {};
    let last = { instructions: 0, ms: performance.now() };
    const timer = setInterval(() => {
      const { instructions, cycles } = run.counters();
      const now = { instructions: instructions.leader, ms: performance.now() };
      const millionsPerSecond = (now.instructions - last.instructions) / (now.ms - last.ms) / 1000;
      last = now;
      const quiet = !this.midLine && now.ms - this.lastOutputMs > QUIET_MS && millionsPerSecond > 0;
      const counts = `${grouped(now.instructions / 1e6)} million instructions, ${grouped(cycles / 1e6)} million cycles`;
      showStatus(quiet ? `drem: ${counts}, ${grouped(millionsPerSecond)} MIPS` : '');
    }, REFRESH_MS).unref();
    return () => {
      clearInterval(timer);
      showStatus('');
      if (this.midLine) process.stderr.write('\n');
    };
  }
}
