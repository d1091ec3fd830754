/** Two-thread executions that go the same way under any seed, for the checkers of ordering graphs. */
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { EXIT, repeat, runAssembly, type Options } from '../../../support/run-assembly.js';

export const pause = (name: string, turns: number) => repeat(name, turns, 'nop');

/** Every store stays in its buffer until something drains that. */
const LAZY_STORES: Tool = {
  name: 'lazy-stores',
  needsInterpreter: true,
  attach({ chip }) {
    for (const { buffering, board } of chip.cores) {
      const { buffer } = buffering!;
      const push = buffer.push.bind(buffer);
      buffer.push = (store) => push({ ...store, dueAt: store.dueAt + 20_000 * board.config.issueWidth });
      buffering!.bypasses = false;
    }
    return {};
  },
};

/** Runs two threads under TSO. s0 and s1 point at x and y, and lines a page apart share a set of the L1. */
export function twoThreads(
  first: string,
  second: string,
  check: string[],
  inject: string[] = [],
  options: Options = {},
) {
  const source = `la s0, x; la s1, y; li s2, 1; ${spawn('second', 'id')}
    ${pause('first_ready', 1000)}; ${first}; ${pause('first_done', 8000)}; ${join('id')}; ${EXIT}
    second: ${pause('second_ready', 3500)}; ${second}; ${pause('second_done', 1000)}; ${syscall('exit', 0)}
    .data
    id: .zero 64
    x: .zero 64
    y: .zero ${6 * 4096}`;
  const tools = [LAZY_STORES, ...faults(...inject), ...checkers(...check)];
  return runAssembly(source, { mode: 'single', pairs: 2, memoryModel: 'tso', tools, ...options });
}

/** The entry to Dekker's algorithm: each thread raises its flag, and looks at the other's. */
export const dekker = (fence: string) =>
  [`sd s2, 0(s0); ${fence}; ld t0, 0(s1)`, `sd s2, 0(s1); ${fence}; ld t0, 0(s0)`] as const;
