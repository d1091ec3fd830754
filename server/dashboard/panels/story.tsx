/** What is happening, or what happened, in words. */
import type { VNode } from 'preact';
import { printable } from '../../../src/common/text.js';
import type { Mode } from '../../../src/chip/chip.js';
import type { RunPicture } from '../../protocol/picture.js';
import { headline, needsInput } from '../headline.js';
import type { Store } from '../store.js';

const CHECKING = 'Each follower checks every instruction of its leader, and so far they agree.';

const UNDER_WAY: Record<Mode, string> = {
  drem: CHECKING,
  redundant: CHECKING,
  unordered: `Nothing tells the followers how the leaders’ races went. ${CHECKING}`,
  single: 'There is one replica, and nothing checks it.',
};

function account(picture: RunPicture, connected: boolean, premise: string): string {
  const { failure, divergence, verdict, machine, subject } = picture;
  if (failure !== null) return failure;
  if (verdict) return `${divergence?.divergence.summary ?? ''} ${verdict.message}`;
  if (!connected) return 'This is the run as it was when the server last answered.';
  if (needsInput(picture))
    return subject.takesInput
      ? premise
      : 'It can go no further until something arrives on the command’s standard input, or on a published port.';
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
  const { title, tone } = headline(picture, store.connected);
  return (
    <section class={`story ${tone}`}>
      <div role="status">
        <h2>
          <span class={`dot ${tone}`} />
          {title}
        </h2>
        <p>{printable(account(picture, store.connected, premise))}</p>
        {picture.warnings.map((warning) => (
          <p class="hint" key={warning}>
            Warning: {printable(warning)}
          </p>
        ))}
      </div>
    </section>
  );
}
