/** What protection costs: the sections of the index.html that `drem bench` writes, made by the same code. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../src/common/text.js';
import type { BenchmarkTable } from '../protocol/tables.js';
import type { Store } from './store.js';
import { StudyPage } from './study-page.js';

export function BenchmarkView({ store }: { store: Store }): VNode {
  const { table } = store.studies.benchmark;
  return (
    <StudyPage
      store={store}
      name="benchmark"
      title="What protection costs"
      introduction={
        table
          ? `The suite: ${printable(table.suite)}`
          : 'The extra simulated cycles that a program takes under DREM.'
      }
    >
      {table && <Report {...table.report} />}
    </StudyPage>
  );
}

/** A shadow root keeps its style sheet and the dashboard's apart. */
function Report({ html, css }: BenchmarkTable['report']): VNode {
  const host = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const element = host.current as HTMLDivElement;
    const root = element.shadowRoot ?? element.attachShadow({ mode: 'open' });
    // The page's policy forbids a <style> element.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(css);
    root.adoptedStyleSheets = [sheet];
    root.innerHTML = html;
  }, [html, css]);
  return <div ref={host} class="report" />;
}
