/** The page: its header, whatever is wrong with the connection, and one of three views. */
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { printable } from '../../src/common/text.js';
import { BenchmarkView } from './benchmark-view.js';
import { useTheme } from './hooks.js';
import { MatrixView } from './matrix-view.js';
import { Notices } from './notices.js';
import { viewOf, VIEWS, type View } from './place.js';
import { RunView } from './run-view.js';
import { Sidebar } from './sidebar.js';
import type { Store } from './store.js';
import { Welcome } from './welcome.js';

const STATUS_NAMES = { open: 'Connected', connecting: 'Connecting', closed: 'Disconnected' };

export function App({ store }: { store: Store }): VNode {
  const [, setVersion] = useState(0);
  const [theme, setTheme] = useTheme();
  useLayoutEffect(() => {
    // A burst of frames is drawn once, and a hidden tab not at all.
    let frame = 0;
    store.onChange = () => {
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(() => setVersion((version) => version + 1));
    };
  }, [store]);

  const { shown, place } = store;
  const view = viewOf(place);
  const { state } = store.client.status;
  // The browser's history is a list of these.
  const topic = view === 'live' ? shown && printable(shown.subject.name) : VIEWS[view];
  useLayoutEffect(() => void (document.title = topic ? `${topic} · drem` : 'drem'), [topic]);
  const otherTheme = theme === 'dark' ? 'light' : 'dark';
  return (
    <>
      <header class="masthead">
        <button class="wordmark" title="Back to the introduction" onClick={() => store.go({})}>
          <img src="/icon.svg" alt="" width="22" height="22" />
          drem
        </button>
        <nav aria-label="Views">
          {(Object.keys(VIEWS) as View[]).map((name) => (
            <button
              key={name}
              aria-current={name === view ? 'page' : undefined}
              onClick={() => store.go({ view: name, run: place.run, tour: place.tour })}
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
            ) : place.run === undefined ? (
              <Welcome store={store} />
            ) : (
              <Absent store={store} />
            )}
          </main>
          <Sidebar store={store} />
        </div>
      )}
    </>
  );
}

/** The address names a run that the page has no picture of. */
function Absent({ store }: { store: Store }): VNode {
  return (
    <section class="welcome card">
      {store.informed ? (
        <>
          <h1>This run is no longer kept</h1>
          <p class="lede">
            A server keeps only its latest runs, and none from before a restart. Start another.
          </p>
        </>
      ) : (
        <p class="lede">The run will be shown when the server answers.</p>
      )}
    </section>
  );
}
