/** Every generated attack against every defence. */
import type { VNode } from 'preact';
import { describeTally, MEANINGS, UNEQUAL_ATTACKERS, worstOf } from '../../src/attacks/matrix/summary.js';
import { counted } from '../../src/common/text.js';
import type { MatrixRow, MatrixTable } from '../protocol/tables.js';
import { AttackDialog } from './attack-dialog.js';
import { Choice } from './fields.js';
import type { Filter } from './place.js';
import type { Store } from './store.js';
import { StudyPage } from './study-page.js';

const ANY = 'any';

/** A row is kept if the chosen value is among its own. */
const FILTERS: Record<
  Filter,
  { label: string; of: (row: MatrixRow, table: MatrixTable) => readonly string[] }
> = {
  target: { label: 'Target', of: ({ target }) => [target] },
  location: { label: 'Location', of: ({ location }) => [location] },
  technique: { label: 'Technique', of: ({ technique }) => [technique] },
  bytes: { label: 'Bytes', of: ({ widthBytes }) => [String(widthBytes)] },
  passes: {
    label: 'Gets through',
    of: ({ tallies }, { defences }) => defences.filter((_, column) => tallies[column].succeeded > 0),
  },
};
const FILTER_NAMES = Object.keys(FILTERS) as Filter[];

interface Props {
  readonly store: Store;
  readonly table: MatrixTable;
}

export function MatrixView({ store }: { store: Store }): VNode {
  const { table } = store.studies.matrix;
  return (
    <StudyPage
      store={store}
      name="matrix"
      title="What each defence stops"
      introduction="A grid of ways to corrupt a deliberately flawed program: where the buffer lies, what is hit, how, and how many of its bytes. Each attack is really run. Open a cell to see why it went as it did, and to watch it."
    >
      {table && (
        <>
          <Scores table={table} />
          <Rows store={store} table={table} />
          <AttackDialog store={store} table={table} />
        </>
      )}
    </StudyPage>
  );
}

function Scores({ table: { defences, details, rows } }: { table: MatrixTable }): VNode {
  return (
    <>
      <ul class="scores" aria-label="Defences">
        {defences.map((defence, column) => (
          <li key={defence} class="card">
            <h2>{defence}</h2>
            <p>
              <strong>{rows.filter(({ tallies }) => tallies[column].succeeded > 0).length}</strong> of{' '}
              {rows.length} get through
            </p>
            <p class="knowledge">{details[column].knowledge}</p>
            <p class="hint">{details[column].summary}</p>
          </li>
        ))}
      </ul>
      <p>{UNEQUAL_ATTACKERS}</p>
    </>
  );
}

function Rows({ store, table }: Props): VNode {
  const { place } = store;
  const { defences, seeds, impossible } = table;
  const rows = table.rows.filter((row) =>
    FILTER_NAMES.every((name) => !place[name] || FILTERS[name].of(row, table).includes(place[name])),
  );
  return (
    <>
      <div class="filters" role="group" aria-label="Filters">
        {FILTER_NAMES.map((name) => (
          <FilterMenu key={name} store={store} table={table} name={name} />
        ))}
      </div>
      <p class="hint">
        Showing {rows.length} of {counted(table.rows.length, 'attack')}, each run with{' '}
        {counted(seeds, 'seed')}.
        {impossible > 0 && ` The table leaves out ${counted(impossible, 'impossible combination')}.`}
      </p>
      <ul class="legend">
        {Object.entries(MEANINGS).map(([verdict, meaning]) => (
          <li key={verdict}>
            <span class={`verdict ${verdict}`}>{verdict}</span> {meaning}
          </li>
        ))}
      </ul>
      <table class="card matrix" aria-label="Attacks">
        <thead>
          <tr>
            {['Attack', ...defences].map((title) => (
              <th key={title} scope="col">
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ scenario, location, target, technique, widthBytes, tallies }) => (
            <tr key={scenario}>
              <th scope="row">
                <strong>{target}</strong>, {counted(widthBytes, 'byte')}, {location}, {technique}
              </th>
              {tallies.map((tally, column) => (
                <td key={column} data-defence={defences[column]}>
                  <button
                    class={`verdict ${worstOf(tally)}`}
                    aria-haspopup="dialog"
                    onClick={() => store.go({ ...place, attack: scenario, defence: defences[column] })}
                  >
                    {describeTally(tally)}
                  </button>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </>
  );
}

function FilterMenu({ store, table, name }: Props & { name: Filter }): VNode {
  const { label, of } = FILTERS[name];
  const value = store.place[name] || ANY;
  // The address may name a value that no row has yet.
  const values = new Set([
    ANY,
    ...(name === 'passes' ? table.defences : table.rows.flatMap((row) => of(row, table))),
    value,
  ]);
  return (
    <Choice
      label={label}
      values={[...values]}
      value={value}
      onChange={(chosen) =>
        store.go({ ...store.place, [name]: chosen === ANY ? undefined : chosen }, 'replace')
      }
    />
  );
}
