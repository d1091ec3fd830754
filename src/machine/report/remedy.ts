/** The flag that would let an honest program go on where it was stopped. */
import { basename } from 'node:path';
import { Leakage, type Divergence } from '../../follower/divergence.js';
import type { Settings } from '../options.js';
import type { DivergenceReport } from './divergence.js';

/** One sentence, or null if no flag would help. It may hold a symbol, which is the guest's text. */
export function remedyFor(
  { strict, mode, tools }: Settings,
  divergence: Divergence,
  { assessment, at }: DivergenceReport,
): string | null {
  if (tools.some(({ isFault }) => isFault)) return null;
  if (mode === 'unordered')
    return assessment === 'attack'
      ? null
      : 'Mode unordered is always strict; --mode drem replays races, and lets a program depend on addresses.';
  if (strict)
    return assessment === 'attack'
      ? null
      : 'Without --strict, a program may hash, compare and align addresses.';
  if (divergence instanceof Leakage)
    return "If these bytes may be seen, --leaks allow sends the leader's and reports it.";
  const name = at.demangled ?? at.symbol ?? (at.mapping && basename(at.mapping));
  if (divergence.kind === 'fault' || !name) return null;
  return `If you know this code to be honest, --trust ${quoted(name)} lets the follower go its leader's way there, unprotected.`;
}

/** The name is the guest's, and the user may paste it into a shell. */
function quoted(name: string): string {
  return /^[\w.:+@][\w.:+@-]*$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
}
