/**
 * Dynamic verification of memory consistency (Meixner and Sorin). A run in which uniprocessor ordering,
 * allowable reordering and cache coherence all hold has obeyed its memory model.
 */
import type { Machine } from '../../../machine/machine.js';
import type { Attachment, Tool } from '../../../machine/hooks/tool.js';
import { count, kind, toggle, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { Alarm, allowsLastChecks, STOP } from '../common/alarm.js';
import { memorySystemOf } from '../hardware/memory-system.js';
import { CoherenceChecker } from './coherence-checker.js';
import { ReorderingChecker } from './reordering-checker.js';
import { UniprocessorChecker } from './uniprocessor-checker.js';

const name = 'dvmc';

const options = {
  uniprocessor: toggle("replay each load, and check each store's value", true),
  reordering: toggle('check the order in which operations perform, and that none is lost', true),
  coherence: toggle("check the caches' epochs", true),
  interval: count('cycles between checks for lost stores and for epochs that stay open', 100_000, 100),
  stop: STOP,
};

export const DVMC = kind(
  { name, summary: 'checks three invariants that together imply the memory model', options },
  (settings): Tool => ({ name, needsInterpreter: true, attach: (machine) => attach(machine, settings) }),
);

function attach(machine: Machine, settings: OptionValues<typeof options>): Attachment {
  const system = memorySystemOf(machine);
  const alarm = new Alarm(name, machine, settings.stop);
  const uniprocessor = settings.uniprocessor ? new UniprocessorChecker(system, alarm) : undefined;
  const reordering = settings.reordering
    ? new ReorderingChecker(system, alarm, machine.chip.memoryModel)
    : undefined;
  const coherence = settings.coherence ? new CoherenceChecker(system, alarm) : undefined;
  for (const checker of [uniprocessor, reordering, coherence]) if (checker) system.watch(checker);

  const check = (): void => system.cores.forEach(({ index }) => reordering?.check(index));
  system.everyCycles(settings.interval, () => {
    check();
    coherence?.check();
  });
  return {
    probes: reordering && [{ retire: (event) => reordering.retire(event) }],
    finish(outcome) {
      if (!allowsLastChecks(outcome)) return;
      check();
      coherence?.finish();
    },
    statistics: () => ({
      uniprocessor: uniprocessor?.statistics() ?? null,
      reordering: reordering?.statistics() ?? null,
      coherence: coherence?.statistics() ?? null,
    }),
  };
}
