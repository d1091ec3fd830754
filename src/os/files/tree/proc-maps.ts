/** /proc/self/maps. */
import { EXECUTE, READ, WRITE, type Mapping } from '../../../memory/address-space.js';
import { nameOf } from '../names.js';
import type { FileServices } from '../services.js';

const NAME_COLUMN = 73;

function line({ start, end, permissions, backing, origin }: Mapping): string {
  const digits = (value: number): string => value.toString(16).padStart(8, '0');
  const access = [READ, WRITE, EXECUTE].map((bit, i) => (permissions & bit ? 'rwx'[i] : '-')).join('');
  const offset = backing.name.startsWith('/') ? Math.max(0, start - origin) : 0;
  const fields = `${digits(start)}-${digits(end)} ${access}p ${digits(offset)} 00:00 0`;
  return `${fields.padEnd(NAME_COLUMN)}${nameOf(backing.name)}`.trimEnd() + '\n';
}

export function mapsOf(services: FileServices): string {
  return services.mappings().map(line).join('');
}
