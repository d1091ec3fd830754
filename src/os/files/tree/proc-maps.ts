/**
 * /proc/self/maps, the one file that differs between replicas: each must read its own addresses.
 *
 * Parsing a hexadecimal number branches on whether each digit is a letter. The layout puts the ends
 * of the two stacks where they agree in that, because `pthread_getattr_np` needs the stack's line.
 * No other mapping would parse alike, so a program that has a follower is shown none.
 */
import { EXECUTE, READ, WRITE, type Mapping } from '../../../memory/address-space.js';
import { nameOf } from '../names.js';
import type { FileServices } from '../services.js';

const NAME_COLUMN = 73;

function line({ start, end, permissions, backing, origin }: Mapping): string {
  const digits = (value: number): string => value.toString(16).padStart(8, '0');
  const access = [READ, WRITE, EXECUTE].map((bit, i) => (permissions & bit ? 'rwx'[i] : '-')).join('');
  const offset = backing.name.startsWith('/') ? Math.max(0, (backing.fileOffset ?? 0) + start - origin) : 0;
  const fields = `${digits(start)}-${digits(end)} ${access}p ${digits(offset)} 00:00 0`;
  return `${fields.padEnd(NAME_COLUMN)}${nameOf(backing.name)}`.trimEnd() + '\n';
}

/** The text for each replica. */
export function mapsOf(services: FileServices): string[] {
  const mappings = services.mappings();
  // `mprotect` may have split the stack. It is listed whole, since only its ends parse alike.
  const parts = mappings.filter(({ backing }) => backing.name === '[stack]');
  const top = parts.at(-1);
  if (!top) return [''];
  const [starts, ends] = [parts[0].start, top.end].map((address) => services.counterparts(address));
  if (ends.length === 1) return [mappings.map(line).join('')];
  return ends.map((end, replica) => line({ ...top, start: starts[replica], end }));
}
