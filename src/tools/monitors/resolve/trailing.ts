/** Attaches a lifeguard to a machine: its options, its monitors, the capture of its events and its statistics. */
import type { Machine } from '../../../machine/machine.js';
import { Halt, type Attachment } from '../../../machine/hooks/tool.js';
import { count, toggle, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { Guest } from '../guest/guest.js';
import type { Dependence } from './byte-order.js';
import { Capture } from './capture.js';
import { describeLinks } from './cycle-report.js';
import { Framework, type Cycle } from './framework.js';
import type { Lifeguard, Registers } from './lifeguard.js';
import { followRegisterTransfers } from './register-transfers.js';

export const TRAILING_OPTIONS = {
  log: count("how many events a thread's log holds before its core stalls", 256, 16, 65_536),
  work: count('the mean time that a monitor takes for an event, in cycles', 1, 0, 10_000),
  resolution: toggle('resolve cycles of waits among the monitors; without it they deadlock', true),
};

export type TrailingOptions = OptionValues<typeof TRAILING_OPTIONS>;

export interface TrailingStatistics {
  readonly events: number;
  readonly arcs: number;
  /** How long cores waited for room in a log, summed over them. */
  readonly stalledCycles: number;
  readonly cycles: Readonly<CycleCounts>;
}

interface CycleCounts {
  falseSharing: number;
  nonSc: number;
  /** In all their regions, and in the largest cycle's. */
  events: number;
  mostEvents: number;
  mostThreads: number;
}

export class Trailing<Detail = unknown> {
  readonly framework: Framework;
  readonly capture: Capture<Detail>;
  onCycle: ((cycle: Cycle) => void) | undefined = undefined;
  private readonly cycles: CycleCounts = {
    falseSharing: 0,
    nonSc: 0,
    events: 0,
    mostEvents: 0,
    mostThreads: 0,
  };
  private isDeadlocked = false;

  constructor(
    private readonly machine: Machine,
    private readonly name: string,
    lifeguard: Lifeguard<Registers, Detail>,
    options: Partial<TrailingOptions>,
  ) {
    const {
      log = TRAILING_OPTIONS.log.fallback,
      work = TRAILING_OPTIONS.work.fallback,
      resolution = true,
    } = options;
    this.framework = new Framework(lifeguard, {
      seed: machine.settings.seed,
      blockBytes: machine.chip.config.lineBytes,
      logEntries: log,
      handlerCycles: work,
      onDeadlock: resolution ? undefined : (links) => this.deadlock(links),
      onCycle: (cycle) => {
        this.count(cycle);
        this.onCycle?.(cycle);
      },
    });
    this.capture = new Capture(machine, this.framework, lifeguard);
  }

  /** Adds the tool's own attachment to the framework's. Its `finish` is called once every event has been handled. */
  attachment(own: Attachment = {}): Attachment {
    return {
      probes: [
        this.capture.probe,
        followRegisterTransfers(this.machine, this.capture),
        ...(own.probes ?? []),
      ],
      finish: (outcome) => {
        if (this.isDeadlocked) return;
        this.capture.finish();
        own.finish?.(outcome);
      },
      statistics: () => ({ ...(own.statistics?.() as object | undefined), resolve: this.statistics() }),
    };
  }

  private statistics(): TrailingStatistics {
    const { monitors, records } = this.framework;
    const events = monitors.reduce((sum, { done }) => sum + done, 0);
    return {
      events,
      arcs: records.arcs,
      stalledCycles: this.capture.stalledCycles,
      cycles: { ...this.cycles },
    };
  }

  private count({ cause, regions }: Cycle): void {
    const { cycles } = this;
    const events = [...regions.values()].reduce((sum, { length }) => sum + length, 0);
    cycles[cause === 'non-sc' ? 'nonSc' : 'falseSharing']++;
    cycles.events += events;
    cycles.mostEvents = Math.max(cycles.mostEvents, events);
    cycles.mostThreads = Math.max(cycles.mostThreads, regions.size);
  }

  private deadlock(links: readonly Dependence[]): never {
    this.isDeadlocked = true;
    this.machine.findings.add(this.name, 'monitor-deadlock', '', () => ({
      message: `the monitors of ${links.length} threads wait for each other, and resolution is off`,
      notes: describeLinks(Guest.of(this.machine), links),
    }));
    throw new Halt();
  }
}
