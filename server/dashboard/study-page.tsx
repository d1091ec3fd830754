/** The page around a study: it asks for the table whenever it is shown or reconnects, and tells of progress or failure. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { printable } from '../../src/common/text.js';
import type { StudyName } from '../protocol/events.js';
import type { Store } from './store.js';

interface Props {
  readonly store: Store;
  readonly name: StudyName;
  readonly title: string;
  readonly introduction: string;
  readonly children: ComponentChildren;
}

export function StudyPage({ store, name, title, introduction, children }: Props): VNode {
  const { progress, problem } = store.studies[name];
  useEffect(() => {
    if (store.connected) store.studies.ask(name);
  }, [store.connected, store.server]);
  return (
    <main class="study">
      <h1>{title}</h1>
      <p class="lede">{introduction}</p>
      {progress !== undefined && (
        <label class="card waiting">
          The server is measuring it now.
          <progress value={progress} />
        </label>
      )}
      {problem !== undefined && (
        <p class="card waiting">
          {printable(problem)}
          <button disabled={!store.connected} onClick={() => store.studies.ask(name)}>
            Try again
          </button>
        </p>
      )}
      {children}
    </main>
  );
}
