/** The monitors that `--monitor` names. */
import { DremError } from '../../common/errors.js';
import type { Attachment, Tool } from '../../machine/hooks/tool.js';
import { choice, count, fromSpecs, kind, toggle, type SpecOf } from '../../machine/hooks/tool-spec.js';
import { AtomCheck } from './atomcheck/atomcheck.js';
import { Eraser } from './eraser/eraser.js';
import { Memcheck } from './memcheck/memcheck.js';
import { MemLeak } from './memleak/memleak.js';
import { MemProfile } from './memprofile/memprofile.js';
import { attachOrdering } from './resolve/ordering.js';
import { TRAILING_OPTIONS } from './resolve/trailing.js';
import { SHADOW_OPTIONS, type ShadowOptions } from './shadow/design.js';
import { ShadowMemory } from './shadow/shadow-memory.js';
import { SOURCES } from './taint/inputs.js';
import { Taint } from './taint/taint.js';
import { trailingTaint } from './taint/trailing-taint.js';

const tool = (name: string, attach: Tool['attach']): Tool => ({ name, needsInterpreter: true, attach });

function onShadowMemory(
  name: string,
  options: ShadowOptions,
  create: (memory: ShadowMemory) => { attach(): Attachment },
): Tool {
  return tool(name, (machine) => create(ShadowMemory.of(machine, options)).attach());
}

const ALL_OPTIONS = { ...TRAILING_OPTIONS, ...SHADOW_OPTIONS };
/** Those of taint's options that belong to the other way of keeping it. */
const FOREIGN_OPTIONS = { shadow: ['log', 'resolution'], resolve: ['design', 'lookup', 'lock'] } as const;

export const SHADOW_MONITORS = [
  kind(
    {
      name: 'taint',
      summary: 'follows input, and reports its use as a jump target, a pointer or code',
      options: {
        source: choice('which input to follow', ...SOURCES),
        on: choice(
          'keep the taint in shadow memory, or in monitors that trail the program',
          'shadow',
          'resolve',
        ),
        ...SHADOW_OPTIONS,
        log: TRAILING_OPTIONS.log,
        resolution: TRAILING_OPTIONS.resolution,
      },
    },
    (options) => {
      const { source, on, work, log, resolution } = options;
      const foreign = FOREIGN_OPTIONS[on].find((key) => options[key] !== ALL_OPTIONS[key].fallback);
      if (foreign)
        throw new DremError(
          `taint's option ${foreign} means nothing with on=${on}.`,
          'Leave one of them out.',
        );
      if (on === 'resolve') return trailingTaint({ source, work, log, resolution });
      return onShadowMemory('taint', options, (memory) => new Taint(memory, source));
    },
  ),
  kind(
    {
      name: 'memcheck',
      summary: 'finds heap overflows, use after free, bad frees and uses of uninitialised values',
      options: SHADOW_OPTIONS,
    },
    (options) => onShadowMemory('memcheck', options, (memory) => new Memcheck(memory)),
  ),
  kind(
    {
      name: 'eraser',
      summary: 'finds data races, orders of locks that can deadlock, and bad unlocks',
      options: SHADOW_OPTIONS,
    },
    (options) => onShadowMemory('eraser', options, (memory) => new Eraser(memory)),
  ),
  kind(
    {
      name: 'memprofile',
      summary: 'counts the reads and writes of every word, and lists the hottest',
      options: { top: count('how many words and objects to list', 10, 1, 1_000_000), ...SHADOW_OPTIONS },
    },
    (options) => onShadowMemory('memprofile', options, (memory) => new MemProfile(memory, options.top)),
  ),
] as const;

const TRAILING_MONITORS = [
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
] as const;

export const MONITORS = [...SHADOW_MONITORS, ...TRAILING_MONITORS] as const;
export type MonitorSpec = SpecOf<typeof MONITORS>;

/** The tools for specifications such as `memprofile:top=5`, or `{ name: 'memprofile', top: 5 }`. */
export function monitors(...specs: readonly (string | MonitorSpec)[]): Tool[] {
  return fromSpecs('monitor', specs, MONITORS);
}
