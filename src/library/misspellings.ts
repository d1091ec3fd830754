/**
 * Warns of options and probe handlers that nothing reads, since a run without them looks like one that found
 * nothing. They are no error: a program may pass an object that has other uses.
 */
import { closest, nearest } from '../common/suggest.js';
import { printable } from '../common/text.js';
import type { RunOptions } from '../machine/options.js';
import { PROBE_EVENTS } from './names.js';

/** The command's words for what the library spells quite differently. */
const SYNONYMS: readonly [word: RegExp, name: string][] = [
  [/^(monitors?|check(s|ers?)?|inject|faults?|ecmon)$/, 'tools'],
  [/^strace$/, 'probes'],
  [/^set$/, 'config'],
  [/^seed$/, 'scheduleSeed'],
];

const emitted = new Set<string>();

/** Tells `onWarning`, or else Node's standard error, once. Returns the warnings. */
export function warnOfMisspellings(
  options: Pick<RunOptions, 'probes' | 'onWarning'>,
  names: readonly string[],
): string[] {
  const ignored = (what: string, name: string, meant: string): string =>
    `The ${what} "${printable(name)}" is unknown, and is ignored. The nearest valid name is "${meant}".`;
  const warnings = [
    ...Object.entries(options)
      .filter(([name, value]) => value !== undefined && !names.includes(name))
      .map(([name]) => ignored('option', name, meantBy(name, names))),
    ...[...new Set((options.probes ?? []).flatMap(strayHandlers))].map((name) =>
      ignored('probe event', name, nearest(name, PROBE_EVENTS)),
    ),
  ];
  warnings.forEach((message) => (options.onWarning ?? emitOnce)(message));
  return warnings;
}

function emitOnce(message: string): void {
  if (!emitted.has(message)) process.emitWarning(message, 'DremWarning');
  emitted.add(message);
}

function meantBy(typed: string, names: readonly string[]): string {
  const synonym = SYNONYMS.find(([word, name]) => word.test(typed) && names.includes(name));
  return synonym?.[1] ?? nearest(typed, names);
}

/** A class has methods of its own too. One counts if it looks like an event, or if the class handles none. */
function strayHandlers(probe: object): string[] {
  const methods: string[] = [];
  let depth = 0;
  for (let at: unknown = probe; at && at !== Object.prototype; at = Object.getPrototypeOf(at), depth++) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at)))
      if (typeof value === 'function' && name !== 'constructor') methods.push(name);
  }
  const strays = methods.filter((name) => !PROBE_EVENTS.includes(name));
  if (depth === 1 || strays.length === methods.length) return strays;
  return strays.filter((name) => {
    const meant = closest(name, PROBE_EVENTS);
    return meant !== undefined && !methods.includes(meant);
  });
}
