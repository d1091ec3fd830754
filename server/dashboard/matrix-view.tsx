/** Every generated attack against every defence. */
import type { VNode } from 'preact';
import type { Tally } from '../../src/attacks/matrix/measure.js';
import { worstOf } from '../../src/attacks/matrix/summary.js';
import { counted } from '../../src/common/text.js';
import type { MatrixTable } from '../protocol/tables.js';
import type { Store } from './store.js';
import { StudyPage } from './study-page.js';

export function MatrixView({ store }: { store: Store }): VNode {
  const { table } = store.studies.matrix;
  return (
    <StudyPage
      store={store}
      name="matrix"
      title="What each defence stops"
      introduction="A grid of ways to overwrite a pointer or a flag in a deliberately flawed program: where the buffer lies, what is hit, how, and how many of its bytes. Each attack is really run."
    >
      {table && <Matrix table={table} />}
    </StudyPage>
  );
}

function Matrix({ table: { defences, seeds, rows, impossible } }: { table: MatrixTable }): VNode {
  return (
    <>
      <ul class="scores">
        {defences.map((defence, column) => (
          <li key={defence} class="card">
            <h2>{defence}</h2>
            <strong>{rows.filter(({ tallies }) => tallies[column].succeeded > 0).length}</strong> of{' '}
            {rows.length}
            <p>attacks get through</p>
          </li>
        ))}
      </ul>
      <p class="hint">
        Each attack ran with {counted(seeds, 'seed')}. “Stopped” means that the replicas diverged, or a
        monitor reported it, first; “crashed” and “harmless”, that the attack missed with no alarm.{' '}
        {impossible > 0 && `The table leaves out ${counted(impossible, 'impossible combination')}.`}
      </p>
      <div class="card scroll" tabIndex={0} role="group" aria-label="Attacks">
        <table>
          <thead>
            <tr>
              {['Location', 'Target', 'Technique', 'Bytes', ...defences].map((title) => (
                <th key={title}>{title}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map(({ location, target, technique, widthBytes, tallies }, index) => (
              <tr key={index}>
                {[location, target, technique, widthBytes].map((text, column) => (
                  <td key={column}>{text}</td>
                ))}
                {tallies.map((tally, column) => (
                  <Cell key={column} tally={tally} seeds={seeds} />
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}

/** It shows the worst that happened to the defender. */
function Cell({ tally, seeds }: { tally: Tally; seeds: number }): VNode {
  const verdict = worstOf(tally);
  return (
    <td>
      <span class={`verdict ${verdict}`}>
        {verdict}
        {tally[verdict] < seeds && ` ${tally[verdict]}/${seeds}`}
      </span>
    </td>
  );
}
