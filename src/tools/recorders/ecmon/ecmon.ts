/** ECMon as a tool: cache events, with handlers in the guest or in TypeScript, or with barrier speculation. */
import { DremError } from '../../../common/errors.js';
import type { Machine } from '../../../machine/machine.js';
import { count, fromSpec, kind, type SpecOf } from '../../../machine/hooks/tool-spec.js';
import type { Tool } from '../../../machine/hooks/tool.js';
import { Barriers, type BarrierOptions } from './barriers.js';
import { CacheEvents } from './cache-events.js';
import { GuestHandlers, type GuestHandlerOptions } from './guest-handlers.js';
import { HostHandlers, QUEUE_OPTION, type HostHandler } from './host-handlers.js';

const NAME = 'ecmon';

export const ECMON_USES = [
  kind(
    {
      name: 'handlers',
      summary: "call the program's own handlers at cache events; see ecmon.h",
      options: {
        queue: QUEUE_OPTION,
        cycles: count('cycles to enter a handler and return from it', 10, 0, 100_000),
      },
    },
    ({ queue, cycles }) => guestHandlers({ queueEvents: queue, deliveryCycles: cycles }),
  ),
  kind(
    {
      name: 'speculate',
      summary: 'let threads run on past pthread barriers, and roll them back at a conflict',
      options: {
        queue: QUEUE_OPTION,
        attempts: count('how often a thread may try at one barrier; 0 makes it spin', 4, 0, 1000),
        patience: count('cycles after which a waiting thread gives up its core', 10_000_000, 1, 1e10),
      },
    },
    ({ queue, attempts, patience }) => speculation({ attempts, patienceCycles: patience }, queue),
  ),
] as const;
export type EcmonSpec = SpecOf<typeof ECMON_USES>;

/** The tool that `--ecmon` names: `handlers` or `speculate`, with options. */
export function ecmon(spec: string | EcmonSpec): Tool {
  return fromSpec('use of ECMon', spec, ECMON_USES);
}

/** Calls TypeScript handlers at the leaders' cache events. They change only timing, so any mode serves. */
export function cacheEventHandlers(list: readonly HostHandler[], queueEvents = QUEUE_OPTION.fallback): Tool {
  return {
    name: NAME,
    needsInterpreter: true,
    attach(machine) {
      const events = new CacheEvents(machine);
      const handlers = new HostHandlers(machine, events, queueEvents);
      for (const handler of list) handlers.add(handler);
      return {
        probes: [events.probe],
        finish: () => handlers.deliver(),
        statistics: () => ({
          events: events.counts,
          delivered: handlers.delivered,
          lost: handlers.overflows,
        }),
      };
    },
  };
}

function guestHandlers(options: GuestHandlerOptions): Tool {
  return {
    name: NAME,
    needsInterpreter: true,
    attach(machine) {
      requireSoleControl(this, machine, "ECMon's guest handlers");
      const events = new CacheEvents(machine);
      const handlers = new GuestHandlers(machine, events, options);
      return {
        probes: [events.probe],
        statistics: () => ({ events: events.counts, delivered: handlers.delivered, lost: handlers.lost }),
      };
    },
  };
}

function speculation(options: BarrierOptions, queueEvents: number): Tool {
  return {
    name: NAME,
    needsInterpreter: true,
    attach(machine) {
      requireSoleControl(this, machine, "ECMon's rollbacks");
      const events = new CacheEvents(machine);
      const barriers = new Barriers(machine, new HostHandlers(machine, events, queueEvents), options);
      return {
        probes: [events.probe, barriers.probe],
        finish() {
          if (barriers.entries.found) return;
          machine.warn('ECMon had nothing to speculate past: no symbol names pthread_barrier_wait.');
        },
        statistics: () => ({ events: events.counts, barriers: barriers.statistics }),
      };
    },
  };
}

/** `what` moves a thread whenever its own cache says so. Neither a follower nor another tool could go along. */
function requireSoleControl(tool: Tool, { settings }: Machine, what: string): void {
  if (settings.mode !== 'single') {
    throw new DremError(
      `${what} follow one replica's cache events, so the two replicas would diverge.`,
      'Add --mode single.',
    );
  }
  const other = settings.tools.find((each) => each !== tool);
  if (other) {
    throw new DremError(
      `${what} change a thread's registers in ways that ${other.name} cannot follow.`,
      'Use --ecmon with no monitor, checker, fault or recorder.',
    );
  }
}
