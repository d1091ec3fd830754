/** The runs that the page knows of, newest first. */
import type { VNode } from 'preact';
import { printable } from '../../src/common/text.js';
import { hasEnded } from '../protocol/events.js';
import { MODE_NAMES } from './format.js';
import { headline } from './headline.js';
import type { Store } from './store.js';

export function RunList({ store }: { store: Store }): VNode | null {
  const { pictures, shown, connected } = store;
  if (pictures.length === 0) return null;
  return (
    <nav class="runs" aria-label="Runs">
      <h2>Runs</h2>
      {pictures.reverse().map((picture) => {
        const { run, subject, machine, state } = picture;
        const { title, tone } = headline(picture, connected);
        const name = printable(subject.name);
        return (
          <div key={run}>
            <button
              class="entry"
              aria-current={picture === shown}
              onClick={() => picture === shown || store.go({ run })}
            >
              <span class={`dot ${tone}`} />
              <strong>{name}</strong>
              <small>
                {machine && `${MODE_NAMES[machine.mode]} · `}
                {title}
              </small>
            </button>
            {connected && !hasEnded(state) && (
              <button
                class="quiet"
                aria-label={`Stop ${name}`}
                onClick={() => store.control({ type: 'stop' }, picture)}
              >
                Stop
              </button>
            )}
          </div>
        );
      })}
    </nav>
  );
}
