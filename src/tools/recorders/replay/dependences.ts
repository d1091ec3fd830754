/**
 * Replay from dependences: a core may start a step once the steps that it depends on are complete. Any
 * order that respects that is the recorded run, so the schedule picks one at random.
 */
import type { Dependence, DependenceFeed } from '../dependence-log.js';
import { Mismatch } from './mismatch.js';
import type { ReplayCore } from './replay-core.js';
import type { Stage } from './stage.js';

/** One core's unmet dependences: the earliest on each other core. */
class Waits {
  private readonly sources: {
    readonly on: ReplayCore;
    readonly rest: Iterator<Dependence, void>;
    head: Dependence | void;
  }[];

  constructor(
    readonly core: ReplayCore,
    all: readonly ReplayCore[],
    feed: DependenceFeed,
  ) {
    const others = all.filter((other) => other !== core);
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
  let live = cores.map((core) => new Waits(core, cores, feed));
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
    yield;
    if (core.finished) live = live.filter((waits) => waits !== chosen);
  }
}
