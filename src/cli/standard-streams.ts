/** What happens when standard output or error cannot be written. The command goes on, so its files are not lost. */
import { fstatSync, writeFileSync } from 'node:fs';
import { hostReason } from '../common/errors.js';
import { EXIT_STATUS } from '../machine/report/report.js';
import { say } from './terminal.js';

export function guardStandardStreams(): void {
  for (const stream of [process.stdout, process.stderr]) {
    if (fstatSync(stream.fd).isFile()) finishShortWrites(stream);
    let failed = false;
    stream.on('error', (error: NodeJS.ErrnoException) => {
      // A reader that has seen enough, such as `head`, is no error.
      if (error.code === 'EPIPE' || failed) return;
      failed = true;
      process.on('exit', () => (process.exitCode ||= EXIT_STATUS.error));
      if (stream === process.stdout)
        say(
          `Cannot write to standard output: ${hostReason(error)}. Make room, or send it elsewhere.`,
          'error',
        );
    });
  }
}

/** Node takes a short write to a file for a whole one. */
function finishShortWrites(stream: NodeJS.WriteStream & { fd: number }): void {
  stream._write = (bytes: Uint8Array, _, done) => {
    try {
      writeFileSync(stream.fd, bytes);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}
