/** The progress of a sweep: a bar on a terminal, and elsewhere a line for every tenth of the jobs. */
import type { SweepProgress } from '../../studies/sweep/sweep.js';
import { counted, grouped } from '../../common/text.js';
import { say, showStatus } from '../terminal.js';

const BAR_CELLS = 30;
const REFRESH_MS = 1000;

export class ProgressBar {
  private progress: SweepProgress | undefined;
  private readonly startedMs = performance.now();
  private readonly timer = setInterval(() => this.draw(), REFRESH_MS).unref();

  /** Such as "12 of 81 jobs". */
  get tally(): string {
    return `${grouped(this.progress?.done ?? 0)} of ${counted(this.progress?.total ?? 0, 'job')}`;
  }

  update(progress: SweepProgress): void {
    const { total, reused } = progress;
    const earlier = this.progress;
    const tenths = ({ done }: SweepProgress): number => Math.floor((10 * done) / total);
    this.progress = progress;
    if (!earlier) say(`${counted(total, 'job')}${reused > 0 ? `, ${grouped(reused)} already done` : ''}`);
    else if (!process.stderr.isTTY && tenths(progress) > tenths(earlier)) say(`${this.tally} done`);
    this.draw();
  }

  close(): void {
    clearInterval(this.timer);
    showStatus('');
  }

  private draw(): void {
    if (!this.progress) return;
    const filled = Math.floor((BAR_CELLS * this.progress.done) / this.progress.total);
    const seconds = Math.floor((performance.now() - this.startedMs) / 1000);
    const elapsed = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
    showStatus(`${'█'.repeat(filled).padEnd(BAR_CELLS, '░')}  ${this.tally}  ${elapsed}`);
  }
}
