/** Whatever is wrong with the connection, and what the server has had to say. */
import type { VNode } from 'preact';
import type { Store } from './store.js';

export function Notices({ store }: { store: Store }): VNode {
  const { state, problem } = store.client.status;
  const commandIsOver = store.shown?.subject.origin === 'shell' && store.shown.state === 'finished';
  return (
    <div class="notices" role="alert">
      {problem !== null && state === 'connecting' && (
        <p class="notice">
          {commandIsOver
            ? 'The command has ended, and its server with it. This tab keeps the result.'
            : `${problem} Trying again…`}
        </p>
      )}
      {state === 'closed' && (
        <form class="notice" onSubmit={presentToken}>
          <span>{problem}</span>
          <input
            name="token"
            aria-label="Address or token"
            placeholder="Address or token"
            autocomplete="off"
            required
          />
          <button>Connect</button>
        </form>
      )}
      {store.notices.map((notice) => (
        <p class="notice" key={notice}>
          <span>{notice}</span>
          <button class="quiet" onClick={() => store.dismiss(notice)}>
            Dismiss
          </button>
        </p>
      ))}
    </div>
  );
}

/** Of an address only the token is taken, since a tunnel may present the server on another port. */
function presentToken(event: SubmitEvent): void {
  event.preventDefault();
  const text = (new FormData(event.target as HTMLFormElement).get('token') as string).trim();
  const [query] = /(?<=\?)token=[^\s#]*/.exec(text) ?? [];
  const token = new URLSearchParams(query).get('token') ?? text;
  history.replaceState(null, '', `?${new URLSearchParams({ token }).toString()}${location.hash}`);
  location.reload();
}
