/** An ordering cycle in words: the accesses that form it, with their symbols, addresses and backtraces. */
import { counted } from '../../../common/text.js';
import type { FindingNote } from '../../../machine/findings.js';
import { describeData } from '../guest/data-names.js';
import type { Guest } from '../guest/guest.js';
import type { Dependence } from './byte-order.js';
import type { Event } from './event.js';

const nounOf = ({ reads, writes }: Event): string => (reads && writes ? 'update' : writes ? 'store' : 'load');
const briefly = (event: Event): string => `thread ${event.thread}'s ${nounOf(event)}`;

/** Two notes for each thread: the access that had to wait, and the later one that took effect before it. */
export function describeLinks(guest: Guest, links: readonly Dependence[]): FindingNote[] {
  const note = (whose: string, event: Event, order: string): FindingNote => ({
    message: `${whose} ${nounOf(event)} of ${counted(event.sizeBytes, 'byte')} at ${describeData(guest, event.address)} took effect ${order}:`,
    backtrace: guest.backtrace(event),
  });
  return links.flatMap(({ from, to }, index) => {
    const onward = links[(index || links.length) - 1];
    const waiting = note(`Thread ${to.thread}'s`, to, `after ${briefly(from)}`);
    return onward.from === to
      ? [waiting]
      : [waiting, note('Its later', onward.from, `before ${briefly(onward.to)}`)];
  });
}
