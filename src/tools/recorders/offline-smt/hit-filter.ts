/**
 * Filters cache hits (section 5.1). From a miss to the last write hit after it, no other core touched
 * the line, and none wrote it until the last read hit. So those three accesses can stand for the run,
 * with the last write hit making all of its changes at once.
 */
import type { Effect, Guard, Step } from './constraints.js';
import type { Location } from './locations.js';
import { spanBytes } from './trace.js';

/** Takes one thread's steps, in program order. */
export function filterHits(steps: readonly Step[], lineBytes: number): void {
  for (const onLine of orderedLines(steps, lineBytes)) {
    let start = 0;
    for (let end = 1; end <= onLine.length; end++) {
      if (end < onLine.length && !onLine[end].access.missed) continue;
      collapse(onLine.slice(start, end));
      start = end;
    }
  }
}

/**
 * The steps of each line whose accesses were surely performed in program order. That is not so where
 * a load may have passed a store to another word of the line. An access to two lines spoils both.
 */
function orderedLines(steps: readonly Step[], lineBytes: number): Step[][] {
  const lines = new Map<number, { steps: Step[]; lastStore?: Step; isOrdered: boolean }>();
  for (const step of steps) {
    const { address, kind, drained, source } = step.access;
    const [first, last] = [address, address + spanBytes(step.access) - 1].map((at) =>
      Math.floor(at / lineBytes),
    );
    for (let number = first; number <= last; number++) {
      const line = lines.get(number) ?? { steps: [], isOrdered: true };
      lines.set(number, line);
      const mayPass = kind === 'load' && (line.lastStore?.access.stores ?? 0) > drained;
      if (source || mayPass || first !== last) line.isOrdered = false;
      if (kind !== 'load') line.lastStore = step;
      line.steps.push(step);
    }
  }
  return [...lines.values()].filter(({ isOrdered }) => isOrdered).map((line) => line.steps);
}

/** Takes a miss and the hits that follow it. */
function collapse(run: readonly Step[]): void {
  const steps = run.filter(({ effects }) => effects.length > 0);
  if (steps.length < 2) return;
  const net = new Map<Location, Effect>();
  for (const step of steps) {
    for (const effect of step.effects) {
      const { before, isWrite } = net.get(effect.location) ?? effect;
      net.set(effect.location, { ...effect, before, isWrite: isWrite || effect.isWrite });
    }
  }
  const [first, last] = [steps[0], steps[steps.length - 1]];
  const lastWrite = steps.findLast(({ access }) => access.kind !== 'load') ?? first;
  const reads = (value: 'before' | 'after', forbids: Guard): Effect[] =>
    [...net.values()].map((effect) => {
      return {
        location: effect.location,
        before: effect[value],
        after: effect[value],
        isWrite: false,
        forbids,
      };
    });

  for (const step of steps) step.effects = [];
  first.effects = reads('before', 'nothing');
  last.effects = reads('after', 'writes');
  const forbids = lastWrite === first ? 'nothing' : 'accesses';
  lastWrite.effects = [...net.values()].map((effect) => ({ ...effect, forbids }));
}
