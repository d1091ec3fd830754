/** The `ecmon` recorder: software that logs dependences from cache events, and pays for it in cycles. */
import type { DataEvent } from '../../../machine/hooks/probe.js';
import { count, toggle, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { DependenceLog, plainFeed } from '../dependence-log.js';
import { recorderKind, type Logger } from '../recorder.js';
import { replayDependences } from '../replay/dependences.js';
import type { Session } from '../session.js';
import { CacheEvents } from './cache-events.js';
import { EdgeLogger } from './edge-logger.js';
import { HostHandlers, QUEUE_OPTION } from './host-handlers.js';

const OPTIONS = {
  reduce: toggle("skip the edges that Netzer's reduction finds implied", true),
  queue: QUEUE_OPTION,
  upkeep: count('cycles to count each load or store and stamp its block', 4, 0, 1000),
  cycles: count('cycles for each call of the handler', 30, 0, 100_000),
};

function record(session: Session, { reduce, queue, upkeep, cycles }: OptionValues<typeof OPTIONS>): Logger {
  const log = new DependenceLog(session);
  const events = new CacheEvents(session.machine, (core) => session.position(core) + 1);
  const handlers = new HostHandlers(session.machine, events, queue);
  const edges = new EdgeLogger({
    cores: session.leaders.length,
    reduces: reduce,
    cycles,
    countOf: (core) => session.position(core),
    log: (edge) => log.add(edge.core, edge.sourceCore, { source: edge.sourceCount, destination: edge.count }),
  });
  handlers.add(edges);

  let upkeepCycles = 0;
  const stamp = ({ replica, core }: DataEvent): void => {
    if (replica !== 'leader') return;
    handlers.charge(core, upkeep);
    upkeepCycles += upkeep;
  };
  return {
    probes: [events.probe, { loadPerformed: stamp, storeRetired: stamp }],
    finish: () => handlers.deliver(),
    statistics: () => ({
      events: events.counts,
      edges: log.entries,
      skippedEdges: edges.skipped,
      cuts: edges.cuts,
      cycles: { upkeep: upkeepCycles, handlers: handlers.chargedCycles },
    }),
  };
}

export const ECMON = recorderKind({
  name: 'ecmon',
  summary: 'dependences logged by software, from cache events: no recording hardware, but a slower run',
  paper: {
    bytesPerKiloInstruction: null,
    note: 'a run takes 2.8 times as long; 89% of the overhead is counting accesses, and 11% is handlers',
  },
  refusesTso: 'a load can pass a buffered store, and its edges would then form cycles',
  needsInterpreter: true,
  variants: ['reduce=off'],
  options: OPTIONS,
  record,
  replay: (stage) => replayDependences(stage, plainFeed(stage)),
});
