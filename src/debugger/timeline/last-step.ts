/**
 * Where a debugger's history ends: just before the instruction that diverged or crashed, or before the call that ended
 * the program. A leader may have run on past an alarm, but none of that had any effect.
 */
import type { Recording } from '../../tools/recorders/recording.js';
import type { ReplayCore } from '../../tools/recorders/replay/replay-core.js';

export class LastStep {
  /** The number of the visit that is not made. */
  private readonly sequence: number;
  /** For a divergence between two instructions: the pair, and how many it had retired. */
  private readonly alarm: { readonly pair: number; readonly retired: number } | undefined;

  constructor({ trailer: { scene, report, cores, visits } }: Recording) {
    const total = Object.values(visits).reduce((sum, count) => sum + count, 0);
    const endsInKernel = scene?.inKernel ?? ['exited', 'signalled'].includes(report.ending.outcome);
    // Every core has one last visit of its own.
    this.sequence = total - 1 - (endsInKernel ? cores.length : 0);
    const pair = scene && !scene.inKernel ? report.divergence?.pair : undefined;
    if (pair !== undefined)
      this.alarm = { pair, retired: Math.min(...cores[pair].map(({ instructions }) => instructions)) };
  }

  /** How many instructions the core may still execute. */
  instructionsLeft({ index, pair }: ReplayCore): number {
    return index === this.alarm?.pair ? this.alarm.retired - pair.leader.retired[0] : Infinity;
  }

  isVisitOf({ index, arrival }: ReplayCore): boolean {
    return arrival?.sequence === this.sequence || (index === this.alarm?.pair && arrival?.kind === 'end');
  }
}
