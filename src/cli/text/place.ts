/** A place in the guest's code, in words. Names come from the guest, so they are escaped. */
import { basename } from 'node:path';
import { hex, printable } from '../../common/text.js';
import type { CodePlace } from '../../machine/report/places.js';

/** Such as "main+0x1c" or "libc.so.6". Null where nothing is mapped. */
export function describeName({ symbol, demangled, offset, mapping }: CodePlace): string | null {
  if (symbol !== null) return `${printable(demangled ?? symbol)}${offset ? `+${hex(offset)}` : ''}`;
  return mapping === null ? null : printable(basename(mapping));
}

/** Such as "0x10a4c in main+0x1c (prog.c:12)". */
export function describePlace(place: CodePlace): string {
  const name = describeName(place);
  if (name === null) return `${place.pc}, which is not mapped`;
  return `${place.pc} in ${name}${place.file === null ? '' : ` (${printable(place.file)}:${place.line})`}`;
}

export const describeInstruction = (place: CodePlace): string =>
  `${describePlace(place)}${place.instruction === null ? '' : `: ${place.instruction}`}`;
