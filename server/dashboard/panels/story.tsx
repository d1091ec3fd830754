/** What is happening, or what happened, in words. */
import type { VNode } from 'preact';
import { printable } from '../../../src/common/text.js';
import type { Mode } from '../../../src/machine/chip.js';
import type { RunStatus, Verdict } from '../../protocol/events.js';
import type { RunPicture } from '../../protocol/picture.js';
import type { Store } from '../store.js';
import { nextStop } from '../tour.js';

interface Headline {
  readonly title: string;
  readonly tone: 'live' | 'good' | 'bad' | 'plain';
}

const HEADLINES: Record<Verdict['kind'] | RunStatus, Headline> = {
  loading: { title: 'Loading', tone: 'live' },
  running: { title: 'Running', tone: 'live' },
  paused: { title: 'Paused', tone: 'plain' },
  stopping: { title: 'Stopping', tone: 'plain' },
  finished: { title: 'Finished', tone: 'plain' },
  failed: { title: 'Run failed', tone: 'bad' },
  'attack-stopped': { title: 'Attack stopped', tone: 'good' },
  'attack-succeeded': { title: 'Attack succeeded', tone: 'bad' },
  'attack-failed': { title: 'Attack missed', tone: 'plain' },
  'false-alarm': { title: 'False alarm', tone: 'bad' },
  'no-alarm': { title: 'No alarm', tone: 'good' },
  flagged: { title: 'Flagged', tone: 'bad' },
  incomplete: { title: 'Ended early', tone: 'plain' },
};

const CHECKING = 'Each follower checks every instruction of its leader, and so far they agree.';

const UNDER_WAY: Record<Mode, string> = {
  drem: CHECKING,
  redundant: CHECKING,
  unordered: `Nothing tells the followers how the leaders’ races went. ${CHECKING}`,
  single: 'There is one replica, and nothing checks it.',
};

export const headline = ({ verdict, state }: RunPicture): Headline => HEADLINES[verdict?.kind ?? state];

function account({ failure, divergence, verdict, machine }: RunPicture, premise: string): string {
  if (failure !== null) return failure;
  if (verdict) return `${divergence?.divergence.summary ?? ''} ${verdict.message}`;
  if (!machine) return 'The program is being laid out in memory.';
  const isWatched = machine.mode === 'single' && machine.tools.length > 0;
  return `${premise} ${isWatched ? `There is one replica, watched by ${machine.tools.join(', ')}.` : UNDER_WAY[machine.mode]}`;
}

interface Props {
  readonly store: Store;
  readonly picture: RunPicture;
  /** What the scenario is about. */
  readonly premise?: string;
}

export function Story({ store, picture, premise = '' }: Props): VNode {
  const { title, tone } = headline(picture);
  const next = picture.verdict && store.connected ? nextStop(picture) : undefined;
  return (
    <section class={`story ${tone}`}>
      <div role="status">
        <h2>
          <span class={`dot ${tone}`} />
          {title}
        </h2>
        <p>{printable(account(picture, premise))}</p>
        {picture.warnings.map((warning) => (
          <p class="hint" key={warning}>
            Warning: {printable(warning)}
          </p>
        ))}
      </div>
      {next && (
        <button class="primary" onClick={() => store.start(next.choices)}>
          {next.invitation}
        </button>
      )}
    </section>
  );
}
