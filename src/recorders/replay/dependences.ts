/**
 * Replay from dependences: a core may start a step once the steps that it depends on are complete. Any
 * order that respects that is the recorded run, so the schedule picks one at random.
 */
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';
import type { Session } from '../session.js';
import { Mismatch } from './mismatch.js';
import type { ReplayCore } from './replay-core.js';
import type { Stage } from './stage.js';

/** Between two given cores: step `destination` of one waits until the other has completed step `source`. */
export interface Dependence {
  readonly source: number;
  readonly destination: number;
}

/** The dependences of one core on another, in order of destination. */
export type DependenceFeed = (core: number, sourceCore: number) => Iterator<Dependence, void>;

/** Each ordered pair of cores has a stream, so an entry need not name them. */
export const pairStream = (core: number, sourceCore: number): string => `${sourceCore}-${core}`;

/** The plain encoding: the differences from the pair's last destination and source. */
export class DependenceLog {
  entries = 0;
  private readonly pairs = new Map<number, { stream: StreamWriter; source: number; destination: number }>();

  constructor(private readonly session: Session) {}

  /** A pair's destinations must not decrease. */
  add(core: number, sourceCore: number, { source, destination }: Dependence): void {
    const key = core * this.session.leaders.length + sourceCore;
    let last = this.pairs.get(key);
    if (!last) {
      last = { stream: this.session.log(pairStream(core, sourceCore)), source: 0, destination: 0 };
      this.pairs.set(key, last);
    }
    last.stream.uint(destination - last.destination);
    last.stream.int(source - last.source);
    last.source = source;
    last.destination = destination;
    this.entries++;
  }
}

/** What a `DependenceLog` wrote. */
export function plainFeed(logs: { log(name: string): StreamReader }): DependenceFeed {
  return function* (core, sourceCore) {
    const stream = logs.log(pairStream(core, sourceCore));
    for (let source = 0, destination = 0; !stream.atEnd;) {
      destination += stream.uint();
      source += stream.int();
      yield { source, destination };
    }
  };
}

/** One core's unmet dependences: the earliest on each other core. */
class Waits {
  private readonly sources: {
    readonly on: ReplayCore;
    readonly rest: Iterator<Dependence, void>;
    head: Dependence | void;
  }[];

  constructor(
    readonly core: ReplayCore,
    others: readonly ReplayCore[],
    feed: DependenceFeed,
  ) {
    this.sources = others.map((on) => {
      const rest = feed(core.index, on.index);
      return { on, rest, head: rest.next().value };
    });
  }

  /** The last step that it may complete as things stand. */
  get limit(): number {
    let limit = Infinity;
    for (const each of this.sources) {
      const { position } = each.on;
      while (each.head && each.head.source <= position) each.head = each.rest.next().value;
      if (each.head) limit = Math.min(limit, each.head.destination - 1);
    }
    return limit;
  }

  describe(): string {
    const { index, position } = this.core;
    const unmet = this.sources.find(({ head }) => head && head.destination <= position + 1);
    const what = unmet?.head
      ? `step ${unmet.head.source} of core ${unmet.on.index}`
      : 'its turn in the kernel';
    return `step ${position + 1} of core ${index} waits for ${what}`;
  }
}

export function* replayDependences(stage: Stage, feed: DependenceFeed): Generator<void> {
  const { cores, random } = stage;
  let live = cores.map(
    (core) =>
      new Waits(
        core,
        cores.filter((other) => other !== core),
        feed,
      ),
  );
  while (live.length > 0) {
    const first = random.below(live.length);
    let chosen: Waits | undefined;
    for (let tried = 0; tried < live.length && !chosen; tried++) {
      const waits = live[(first + tried) % live.length];
      if (waits.core.mayStep && waits.limit > waits.core.position) chosen = waits;
    }
    if (!chosen)
      throw new Mismatch(
        `the log has a cycle, in which ${live.map((waits) => waits.describe()).join(', and ')}`,
      );

    const { core, limit } = chosen;
    if (core.untilVisit === 0) core.visit();
    else core.execute(Math.min(limit - core.position, stage.burst()));
    if (core.finished) live = live.filter((waits) => waits !== chosen);
    yield;
  }
}
