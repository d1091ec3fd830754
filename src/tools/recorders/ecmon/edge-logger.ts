/**
 * The handler that records races (section 4). Every dependence that an event carries follows from the
 * edges that it logs. Edges reach it in the order that their destinations happened.
 */
import { TransitiveReduction } from '../transitive-reduction.js';
import type { CacheEvent, Dependence } from './events.js';
import type { HostHandler } from './host-handlers.js';

export interface EdgeLoggerOptions {
  readonly cores: number;
  /** Whether to skip edges that Netzer's reduction shows to be implied. */
  readonly reduces: boolean;
  readonly cycles: number;
  /** The count that a core has reached. */
  readonly countOf: (core: number) => number;
  readonly log: (edge: Dependence) => void;
}

export class EdgeLogger implements HostHandler {
  readonly events = ['dataSent', 'invalidationReceived', 'readMiss'] as const;
  readonly cycles: number;
  skipped = 0;
  cuts = 0;
  private readonly reduction: TransitiveReduction | undefined;

  constructor(private readonly options: EdgeLoggerOptions) {
    this.cycles = options.cycles;
    this.reduction = options.reduces ? new TransitiveReduction(options.cores) : undefined;
  }

  handle({ dependence }: CacheEvent): void {
    if (dependence) this.add(dependence);
  }

  /** The event is lost, so its access is put after all that any other core has done. */
  overflow({ dependence }: CacheEvent): void {
    if (!dependence) return;
    const { core, count } = dependence;
    this.cuts++;
    for (let sourceCore = 0; sourceCore < this.options.cores; sourceCore++)
      if (sourceCore !== core)
        this.add({ sourceCore, sourceCount: this.options.countOf(sourceCore), core, count });
  }

  private add(edge: Dependence): void {
    if (this.reduction && !this.reduction.admit(edge.core, edge.sourceCore, edge.sourceCount)) this.skipped++;
    else this.options.log(edge);
  }
}
