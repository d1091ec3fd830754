/** The monitors that trail the program. */
import type { Tool } from '../../machine/tool.js';
import { choice, kind, toggle, type Kind } from '../../machine/tool-spec.js';
import { AtomCheck } from '../atomcheck/atomcheck.js';
import { MemLeak } from '../memleak/memleak.js';
import { attachOrdering } from './ordering.js';
import { TRAILING_OPTIONS } from './trailing.js';

const tool = (name: string, attach: Tool['attach']): Tool => ({ name, needsInterpreter: true, attach });

export const TRAILING_MONITORS: readonly Kind<Tool>[] = [
  kind(
    {
      name: 'memleak',
      summary: 'finds heap blocks that the program has lost, and where it lost them',
      options: {
        report: choice(
          'when the run ends, or as soon as a count of pointers falls to 0, which hidden pointers can fool',
          'exit',
          'early',
        ),
        ...TRAILING_OPTIONS,
      },
    },
    (options) => tool('memleak', (machine) => new MemLeak(machine, options).attach()),
  ),
  kind(
    {
      name: 'atomcheck',
      summary: "finds another thread's access between two that were meant to be atomic",
      options: {
        pairs: choice(
          "check the accesses that the thread's synchronisation shows were meant as one, or every two in a row",
          'intended',
          'all',
        ),
        ...TRAILING_OPTIONS,
      },
    },
    (options) => tool('atomcheck', (machine) => new AtomCheck(machine, options).attach()),
  ),
  kind(
    {
      name: 'resolve',
      summary: 'finds accesses that total store order ran in an order that sequential consistency forbids',
      options: {
        sharing: toggle('also report the cycles that only false sharing makes', false),
        ...TRAILING_OPTIONS,
      },
    },
    (options) => tool('resolve', (machine) => attachOrdering(machine, options)),
  ),
];
