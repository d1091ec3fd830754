/** What `memprofile` counted. Places are named by the guest's symbols. */
import type { VNode } from 'preact';
import { counted, grouped, printable } from '../../../src/common/text.js';
import type { Profile } from '../../../src/tools/monitors/memprofile/memprofile.js';
import { Panel } from './panel.js';

/** It makes a profile, and never a finding. */
export const PROFILER = 'memprofile';

export function MemoryProfile({ profile }: { profile: Profile | undefined }): VNode {
  const caption = profile
    ? `${counted(profile.loads, 'load')} and ${counted(profile.stores, 'store')} touched ${counted(profile.words, 'word')} of 4 bytes. These were the hottest.`
    : 'It is made when the run ends.';
  return (
    <Panel name="profile" title="Memory profile" caption={caption}>
      {profile && (
        <div class="listings">
          <Counts
            titles={['Object', 'Words', 'Reads', 'Writes']}
            rows={profile.hottestObjects.map((each) => [each.place, each.words, each.reads, each.writes])}
          />
          <Counts
            titles={['Word', 'Reads', 'Writes']}
            rows={profile.hottestWords.map((each) => [
              `${each.address} ${each.place}`,
              each.reads,
              each.writes,
            ])}
          />
        </div>
      )}
    </Panel>
  );
}

interface CountsProps {
  readonly titles: readonly string[];
  readonly rows: readonly [name: string, ...counts: number[]][];
}

function Counts({ titles, rows }: CountsProps): VNode {
  return (
    <table class="counts">
      <thead>
        <tr>
          {titles.map((title) => (
            <th key={title}>{title}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([name, ...counts], row) => (
          <tr key={row}>
            <th scope="row">{printable(name)}</th>
            {counts.map((count, column) => (
              <td key={column}>{grouped(count)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
