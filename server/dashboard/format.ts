/** Figures and names as the page writes them. */
import { hex, printable } from '../../src/common/text.js';
import type { Mode } from '../../src/chip/chip.js';
import type { MemoryModel } from '../../src/chip/core.js';
import type { Role } from '../../src/chip/replica.js';
import type { CodePlace } from '../../src/machine/report/places.js';
import type { Choices } from '../protocol/requests.js';

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** 1234567 becomes "1.23M". */
export const compact = (value: number): string => COMPACT.format(value);

export const ROLE_NAMES: Record<Role, string> = { leader: 'Leader', follower: 'Follower' };

export const MODE_NAMES: Record<Mode, string> = {
  drem: 'DREM',
  unordered: 'No race replay',
  redundant: 'Free race replay',
  single: 'No protection',
};

export const MODE_HINTS: Record<Mode, string> = {
  drem: 'Two replicas, with races recorded and replayed.',
  unordered: 'Two replicas that race independently.',
  redundant: 'Two replicas, with races ordered at no cost.',
  single: 'One replica, as on an ordinary processor.',
};

export const MEMORY_MODEL_NAMES: Record<MemoryModel, string> = {
  sc: 'Sequential consistency',
  tso: 'Total store order',
};

/** Whatever sets an attacker apart, as phrases. */
export const describeAttacker = ({ mode, aim, knownSeed }: Choices): string[] => [
  ...(aim === undefined || mode === 'single' ? [] : [`aimed at the ${aim}`]),
  ...(knownSeed === undefined ? [] : [`with the addresses of seed ${knownSeed}`]),
];

const fileName = (path: string): string => printable(path.slice(path.lastIndexOf('/') + 1));

/** Such as "main.c:12", if the guest has a line table. */
export const sourceLine = ({ file, line }: CodePlace): string | undefined =>
  file === null ? undefined : `${fileName(file)}:${line}`;

/** Such as "main+0x1c". Symbols and file names are the guest's text. */
export function placeName({ symbol, demangled, offset, mapping }: CodePlace): string {
  if (symbol !== null) return `${printable(demangled ?? symbol)}${offset ? `+${hex(offset)}` : ''}`;
  return mapping === null ? 'unmapped memory' : fileName(mapping);
}
