/** The page: its header, whatever is wrong with the connection, and one of three views. */
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { BenchmarkView } from './benchmark-view.js';
import { useTheme } from './hooks.js';
import { MatrixView } from './matrix-view.js';
import { RunView } from './run-view.js';
import { Sidebar } from './sidebar.js';
import type { Store } from './store.js';
import { Welcome } from './welcome.js';

const VIEWS = { live: 'Live', matrix: 'Attack matrix', benchmark: 'Benchmarks' };
type View = keyof typeof VIEWS;

const STATUS_NAMES = { open: 'Connected', connecting: 'Connecting', closed: 'Disconnected' };

export function App({ store }: { store: Store }): VNode {
  const [, setVersion] = useState(0);
  const [view, setView] = useState<View>('live');
  const [theme, setTheme] = useTheme();
  useLayoutEffect(() => {
    // A burst of frames is drawn once, and a hidden tab not at all.
    let frame = 0;
    store.onChange = () => {
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(() => setVersion((version) => version + 1));
    };
  }, [store]);

  const { shown } = store;
  const { state } = store.client.status;
  const otherTheme = theme === 'dark' ? 'light' : 'dark';
  return (
    <>
      <header class="masthead">
        <button
          class="wordmark"
          title="Back to the introduction"
          onClick={() => (setView('live'), store.show(undefined))}
        >
          <img src="/icon.svg" alt="" width="22" height="22" />
          drem
        </button>
        <nav aria-label="Views">
          {(Object.keys(VIEWS) as View[]).map((name) => (
            <button
              key={name}
              aria-current={name === view ? 'page' : undefined}
              onClick={() => setView(name)}
            >
              {VIEWS[name]}
            </button>
          ))}
        </nav>
        <span class={`link-status ${state}`}>{STATUS_NAMES[state]}</span>
        <button class="quiet" aria-label={`Use the ${otherTheme} theme`} onClick={() => setTheme(otherTheme)}>
          {theme === 'dark' ? 'Light' : 'Dark'}
        </button>
      </header>
      <Notices store={store} />
      {view === 'matrix' && <MatrixView store={store} />}
      {view === 'benchmark' && <BenchmarkView store={store} />}
      {view === 'live' && (
        <div class="workbench">
          <main>
            {shown ? (
              <RunView key={shown.run} store={store} picture={shown} theme={theme} />
            ) : (
              <Welcome store={store} />
            )}
          </main>
          <Sidebar store={store} />
        </div>
      )}
    </>
  );
}

function Notices({ store }: { store: Store }): VNode {
  const { state, problem } = store.client.status;
  const commandIsOver = store.shown?.subject.origin === 'shell' && store.shown.state === 'finished';
  return (
    <div class="notices" role="alert">
      {problem !== null && state === 'connecting' && (
        <p class="notice">
          {commandIsOver ? 'The command has ended, and its server with it.' : `${problem} Trying again…`}
        </p>
      )}
      {state === 'closed' && (
        <form class="notice" onSubmit={presentToken}>
          <span>{problem}</span>
          <input name="token" aria-label="Token" placeholder="Token" autocomplete="off" required />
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

function presentToken(event: SubmitEvent): void {
  event.preventDefault();
  const token = new FormData(event.target as HTMLFormElement).get('token') as string;
  location.search = new URLSearchParams({ token: token.trim() }).toString();
}
