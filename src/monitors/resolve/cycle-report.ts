/** An ordering cycle in words: the accesses that form it, with their symbols, addresses and backtraces. */
import { counted } from '../../common/text.js';
import type { FindingNote } from '../../machine/findings.js';
import { describeData } from '../guest/data-names.js';
import type { Guest } from '../guest/guest.js';
import type { Dependence } from './byte-order.js';
import type { Event } from './event.js';

function describeAccess(guest: Guest, { reads, writes, address, sizeBytes }: Event): string {
  const what = reads && writes ? 'update' : writes ? 'store' : 'load';
  return `${what} of ${counted(sizeBytes, 'byte')} at ${describeData(guest, address)}`;
}

/** Two notes for each thread: the access that had to wait, and the later one that took effect before it. */
export function describeLinks(guest: Guest, links: readonly Dependence[]): FindingNote[] {
  return links.flatMap(({ from, to }, index) => {
    const later = links.at(index - 1)?.from ?? to;
    const passing = {
      message: `Its later ${describeAccess(guest, later)} came before thread ${links.at(index - 1)?.to.thread}'s access:`,
      backtrace: guest.backtrace(later),
    };
    const waiting = {
      message: `Thread ${to.thread}'s ${describeAccess(guest, to)} took effect after thread ${from.thread}'s access:`,
      backtrace: guest.backtrace(to),
    };
    return later === to ? [waiting] : [waiting, passing];
  });
}
