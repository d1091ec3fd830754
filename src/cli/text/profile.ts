/** What `memprofile` counted, as tables. */
import { formatTable } from '../../common/table.js';
import { counted, grouped } from '../../common/text.js';
import type { Profile } from '../../tools/monitors/memprofile/memprofile.js';

export function describeProfile({ loads, stores, words, hottestWords, hottestObjects }: Profile): string {
  const counts = ['Reads', 'Writes'].map((title) => ({ title, align: 'right' }) as const);
  return [
    `${counted(loads, 'load')} and ${counted(stores, 'store')} touched ${counted(words, 'word')} of 4 bytes.`,
    formatTable(
      [{ title: 'Object' }, { title: 'Words', align: 'right' }, ...counts],
      hottestObjects.map((each) => [each.place, ...[each.words, each.reads, each.writes].map(grouped)]),
    ),
    formatTable(
      [{ title: 'Word' }, { title: 'Place' }, ...counts],
      hottestWords.map(({ address, place, reads, writes }) => [
        address,
        place,
        grouped(reads),
        grouped(writes),
      ]),
    ),
  ].join('\n\n');
}
