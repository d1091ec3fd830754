/** What protection costs on each workload. */
import type { VNode } from 'preact';
import { describeSettings } from '../../src/bench/runs.js';
import { counted, grouped, printable } from '../../src/common/text.js';
import type { BenchmarkTable } from '../protocol/tables.js';
import { compact, percent } from './format.js';
import type { Store } from './store.js';
import { StudyPage } from './study-page.js';

/** Of its cell. The figure takes the rest. */
const LONGEST_BAR_PERCENT = 60;

export function BenchmarkView({ store }: { store: Store }): VNode {
  const { table } = store.studies.benchmark;
  return (
    <StudyPage
      store={store}
      name="benchmark"
      title="What protection costs"
      introduction="Extra simulated cycles under DREM. The total is against one unprotected replica. Recording and replay is against two replicas whose races are ordered for free."
    >
      {table && <Results table={table} />}
    </StudyPage>
  );
}

function Results({ table: { suite, rows, failedRuns } }: { table: BenchmarkTable }): VNode {
  const longest = Math.max(0.01, ...rows.flatMap((row) => [row.totalOverhead ?? 0, row.replayOverhead ?? 0]));
  const overhead = (fraction: number | null): VNode => (
    <td class="overhead">
      <span class="figure">{fraction === null ? '–' : percent(fraction)}</span>
      <span
        class="bar"
        style={{ width: `${(LONGEST_BAR_PERCENT * Math.max(fraction ?? 0, 0)) / longest}%` }}
      />
    </td>
  );
  return (
    <>
      <p class="hint">
        {printable(suite)}. Figures are means over seeds; dependencies and rendezvous are per million
        instructions.
        {failedRuns > 0 && ` ${counted(failedRuns, 'run')} failed.`}
      </p>
      <div class="card scroll" tabIndex={0} role="group" aria-label="Results">
        <table>
          <thead>
            <tr>
              <th>Workload</th>
              <th>Total overhead</th>
              <th>Recording and replay</th>
              {['Pairs', 'Cycles', 'Dependencies', 'Rendezvous'].map((title) => (
                <th key={title} class="number">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, index) => (
              <tr key={index}>
                <th scope="row">
                  {printable(row.workload)} <small>{printable(describeSettings(row))}</small>
                </th>
                {overhead(row.totalOverhead)}
                {overhead(row.replayOverhead)}
                <td class="number">{row.pairs}</td>
                <td class="number">{compact(row.cycles)}</td>
                <td class="number">{grouped(row.dependenciesPerMillion)}</td>
                <td class="number">{grouped(row.rendezvousPerMillion)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}
