/** The guest's output, system calls and threads. All of it is the guest's text, with control characters spelled out. */
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { counted, grouped, printable } from '../../../src/common/text.js';
import { hasEnded } from '../../protocol/events.js';
import type { RunPicture } from '../../protocol/picture.js';
import type { Store } from '../store.js';
import { Panel } from './panel.js';

const SHOWN_SYSCALLS = 100;
const NEAR_END_PIXELS = 24;

/** Keeps its end in view, unless the user has scrolled up. */
function Log({ label, children }: { label: string; children: ComponentChildren }): VNode {
  const log = useRef<HTMLPreElement>(null);
  const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = log.current ?? {};
  const wasAtEnd = scrollHeight - scrollTop - clientHeight < NEAR_END_PIXELS;
  useLayoutEffect(() => {
    if (wasAtEnd && log.current) log.current.scrollTop = log.current.scrollHeight;
  });
  return (
    <pre ref={log} class="log" tabIndex={0} aria-label={label}>
      {children}
    </pre>
  );
}

export function Output({ store, picture }: { store: Store; picture: RunPicture }): VNode {
  const { items, omitted } = picture.output;
  const send = (event: SubmitEvent): void => {
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    store.control({ type: 'input', data: `${new FormData(form).get('line') as string}\n` });
    form.reset();
  };
  return (
    <Panel name="output" title="Output" caption="What the program printed.">
      <Log label="Printed text">
        {items.length === 0 && (
          <span class="aside">{hasEnded(picture.state) ? 'Nothing was printed.' : 'Nothing so far.'}</span>
        )}
        {omitted > 0 && <span class="aside">{`(${counted(omitted, 'character')} left out)\n`}</span>}
        {items.map(({ stream, text }, index) => (
          <span key={index} class={stream}>
            {text.replace(/[^\n\t]+/g, printable)}
          </span>
        ))}
      </Log>
      {picture.subject.takesInput && !hasEnded(picture.state) && (
        <form class="input" onSubmit={send}>
          <input name="line" aria-label="A line of input" placeholder="A line of input" autocomplete="off" />
          <button>Send</button>
          <button type="button" onClick={() => store.control({ type: 'input', end: true })}>
            End input
          </button>
        </form>
      )}
    </Panel>
  );
}

export function Syscalls({ picture: { syscalls } }: { picture: RunPicture }): VNode {
  const shown = syscalls.items.slice(-SHOWN_SYSCALLS);
  const total = syscalls.items.length + syscalls.omitted;
  const caption =
    shown.length < total
      ? `${shown.length} of ${grouped(total)}, by thread.`
      : 'Each is made once, by the thread on its left.';
  return (
    <Panel name="syscalls" title="System calls" caption={caption}>
      <Log label="Calls">
        {shown.map(({ thread, text }, index) => (
          <div key={index}>
            <span class="aside">{thread} </span>
            {printable(text)}
          </div>
        ))}
      </Log>
    </Panel>
  );
}

export function Threads({ picture: { threads, state } }: { picture: RunPicture }): VNode {
  return (
    <Panel
      name="threads"
      title="Threads"
      caption={hasEnded(state) ? 'As they were when the run ended.' : undefined}
    >
      <ul>
        {threads.items.map(({ thread, name, state, waitsFor }) => (
          <li key={thread}>
            <strong>{thread}</strong> {printable(name)}{' '}
            <small>{waitsFor === null ? state : `waits for ${printable(waitsFor)}`}</small>
          </li>
        ))}
        {threads.omitted > 0 && <li>and {grouped(threads.omitted)} more</li>}
      </ul>
    </Panel>
  );
}
