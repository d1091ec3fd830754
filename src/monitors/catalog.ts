/** The monitors that `--monitor` names. */
import { DremError } from '../common/errors.js';
import type { Attachment, Tool } from '../machine/tool.js';
import { choice, count, fromSpec, kind, type Kind } from '../machine/tool-spec.js';
import { Eraser } from './eraser/eraser.js';
import { Memcheck } from './memcheck/memcheck.js';
import { MemProfile } from './memprofile/memprofile.js';
import { TRAILING_MONITORS } from './resolve/catalog.js';
import { trailingTaint } from './resolve/taint.js';
import { TRAILING_OPTIONS } from './resolve/trailing.js';
import { SHADOW_OPTIONS, type ShadowOptions } from './shadow/design.js';
import { ShadowMemory } from './shadow/shadow-memory.js';
import { SOURCES } from './taint/inputs.js';
import { Taint } from './taint/taint.js';

function onShadowMemory(
  name: string,
  options: ShadowOptions,
  create: (memory: ShadowMemory) => { attach(): Attachment },
): Tool {
  return {
    name,
    needsInterpreter: true,
    attach: (machine) => create(ShadowMemory.of(machine, options)).attach(),
  };
}

const ALL_OPTIONS = { ...TRAILING_OPTIONS, ...SHADOW_OPTIONS };
/** Those of taint's options that belong to the other way of keeping it. */
const FOREIGN_OPTIONS = { shadow: ['log', 'resolution'], resolve: ['design', 'lookup', 'lock'] } as const;

export const SHADOW_MONITORS: readonly Kind<Tool>[] = [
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
      summary: 'finds data races, from the locks that each access holds',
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
];

export const MONITORS: readonly Kind<Tool>[] = [...SHADOW_MONITORS, ...TRAILING_MONITORS];

/** The tools for specifications such as `memcheck`. */
export function monitors(...specs: readonly string[]): Tool[] {
  const tools = [...new Set(specs)].map((spec) => fromSpec('monitor', spec, MONITORS));
  const repeated = tools.find(({ name }, index) => tools.findIndex((tool) => tool.name === name) < index);
  if (!repeated) return tools;
  throw new DremError(
    `The monitor ${repeated.name} is given twice, with different options.`,
    `Give it once, as ${repeated.name}:key=value,key=value.`,
  );
}
