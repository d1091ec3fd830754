/**
 * /proc/self/maps. Both replicas read the leader's text, so the addresses in it come back as data.
 *
 * A strict follower must read its own, and parsing a hexadecimal number branches on whether each digit is a
 * letter. Its layout puts the ends of the two stacks where they agree in that, because `pthread_getattr_np`
 * needs the stack's line. No other mapping would parse alike, so a strict pair is shown none.
 */
import { resolve } from 'node:path';
import { EXECUTE, READ, WRITE, type Mapping } from '../../../memory/address-space.js';
import { STACK_BYTES } from '../../loader/layout.js';
import type { Grants } from '../host/grants.js';
import { nameOf } from '../names.js';
import type { FileServices } from '../services.js';

const NAME_COLUMN = 73;

function line({ start, end, permissions, backing, origin }: Mapping, name: string): string {
  const digits = (value: number): string => value.toString(16).padStart(8, '0');
  const access = [READ, WRITE, EXECUTE].map((bit, i) => (permissions & bit ? 'rwx'[i] : '-')).join('');
  const sharing = backing.shared || backing.name === '[shared]' ? 's' : 'p';
  const offset = backing.fileOffset === undefined ? 0 : Math.max(0, backing.fileOffset + start - origin);
  const fields = `${digits(start)}-${digits(end)} ${access}${sharing} ${digits(offset)} 00:00 0`;
  return `${fields.padEnd(NAME_COLUMN)}${name}`.trimEnd() + '\n';
}

/** A file is shown by the path at which the guest can open it, and anything else by its label. */
function shownName({ backing: { name, fileOffset } }: Mapping, grants: Grants): string {
  if (fileOffset === undefined) return name;
  return name.startsWith('[') ? nameOf(name.slice(1, -1)) : grants.inGuest(resolve(name));
}

/** The text for each replica, or one for both. */
export function mapsOf(services: FileServices, grants: Grants): string[] {
  const mappings = services.mappings();
  // The stack may have been split or resized. A strict pair is shown its first extent, since only those ends parse alike.
  const top = mappings.findLast(({ backing }) => backing.name === '[stack]');
  const [starts, ends] = top
    ? [top.end - STACK_BYTES, top.end].map((address) => services.counterparts(address))
    : [];
  if (top && ends.length > 1)
    return ends.map((end, replica) => line({ ...top, start: starts[replica], end }, top.backing.name));
  services.show?.(mappings.flatMap(({ start, end }) => [start, end]));
  return [mappings.map((mapping) => line(mapping, shownName(mapping, grants))).join('')];
}
