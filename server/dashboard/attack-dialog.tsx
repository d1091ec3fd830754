/** One cell of the matrix: what the attack does, what it was up against, and why each of its runs went as it did. */
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../src/common/text.js';
import type { MatrixTable } from '../protocol/tables.js';
import { describeAttacker } from './format.js';
import type { Store } from './store.js';

/** It is open while the address names a cell that has been measured. */
export function AttackDialog({ store, table }: { store: Store; table: MatrixTable }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const { place, catalog } = store;
  const row = table.rows.find(({ scenario }) => scenario === place.attack);
  const column = table.defences.indexOf(place.defence ?? '');
  const entry = catalog?.matrixAttacks.find(({ name }) => name === place.attack);
  const isOpen = row !== undefined && entry !== undefined && column >= 0;
  useLayoutEffect(() => {
    if (!isOpen) dialog.current?.close();
    else if (!dialog.current?.open) dialog.current?.showModal();
  });
  const close = (): void => store.go({ ...place, attack: undefined, defence: undefined }, 'replace');
  const details = table.details[column];
  return (
    <dialog ref={dialog} class="card attack" aria-label={entry?.title} onClose={() => isOpen && close()}>
      {isOpen && (
        <>
          <header>
            <h2>{entry.title}</h2>
            <button class="quiet" onClick={close}>
              Close
            </button>
          </header>
          <p>{entry.explanation.join(' ')}</p>
          <h3>Against: {place.defence}</h3>
          <p>
            {details.summary} {details.knowledge}
          </p>
          <ol>
            {row.trials[column].map(({ verdict, account }, index) => {
              const choices = { ...details.choices[index], scenario: row.scenario };
              return (
                <li key={index}>
                  <h3>
                    <span class={`verdict ${verdict}`}>{verdict}</span>{' '}
                    {[`Seed ${choices.seed}`, ...describeAttacker(choices)].join(', ')}
                  </h3>
                  <p>{printable(account)}</p>
                  <button disabled={!store.connected} onClick={() => store.start(choices)}>
                    Watch seed {choices.seed}
                  </button>
                </li>
              );
            })}
          </ol>
        </>
      )}
    </dialog>
  );
}
