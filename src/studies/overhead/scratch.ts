/**
 * A private working directory for a program that writes files. It links to all that the real one holds
 * but those outputs, so that jobs disturb neither each other nor the user's files.
 */
import { mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, sep } from 'node:path';
import type { RunOptions } from '../../machine/options.js';

export class Scratch {
  private readonly path = realpathSync(mkdtempSync(join(tmpdir(), 'drem-job-')));

  constructor(
    private readonly original: string,
    private readonly outputs: readonly string[],
  ) {
    for (const name of readdirSync(original)) {
      if (!outputs.includes(name)) symlinkSync(join(original, name), join(this.path, name));
    }
  }

  get options(): Pick<RunOptions, 'cwd' | 'allowRead' | 'allowWrite'> {
    return { cwd: this.path, allowRead: [this.original], allowWrite: [this.path] };
  }

  /** The lasting path that stands behind one that the guest used. An output has none. */
  sourceOf(path: Buffer): Buffer | string | undefined {
    const inside = relative(this.path, path.toString());
    const [top] = inside.split(sep);
    if (top === '..') return path;
    return this.outputs.includes(top) ? undefined : join(this.original, inside);
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true });
  }
}
