/** Choosing what to run and on what machine, and the list of runs. */
import { range } from 'd3-array';
import type { VNode } from 'preact';
import { grouped } from '../../src/common/text.js';
import type { Choices } from '../protocol/requests.js';
import { monitorNames, type Catalog } from '../protocol/tables.js';
import { entryOf } from './choices.js';
import { Choice, Field, SpeedChoice } from './fields.js';
import { MEMORY_MODEL_NAMES, MODE_HINTS, MODE_NAMES } from './format.js';
import { useShortcuts } from './hooks.js';
import { RunList } from './run-list.js';
import type { Store } from './store.js';

export function Sidebar({ store }: { store: Store }): VNode {
  return (
    <aside>
      {store.catalog && <Picker store={store} catalog={store.catalog} />}
      <RunList store={store} />
    </aside>
  );
}

function Picker({ store, catalog }: { store: Store; catalog: Catalog }): VNode {
  const { choices } = store;
  const { scenarios, workloads, sizes, maxPairs, modes, diversities, memoryModels } = catalog;
  const { mode = 'drem' } = choices;
  const change = (changes: Choices): void => store.choose({ ...choices, ...changes });
  const workload = workloads.find(({ name }) => name === choices.workload);
  const chosen = entryOf(catalog, choices);
  const groups = {
    Attacks: scenarios.filter(({ benign }) => !benign),
    'Benign controls': scenarios.filter(({ benign }) => benign),
    Workloads: workloads,
    'From the matrix': catalog.matrixAttacks.filter((entry) => entry === chosen),
  };
  const pick = (name: string): void =>
    store.pick(workloads.some((entry) => entry.name === name) ? { workload: name } : { scenario: name });
  const seedIsValid = Number.isSafeInteger(choices.seed) && (choices.seed as number) >= 0;
  const canRun = store.connected && chosen !== undefined && seedIsValid;
  const run = (): void => void (canRun && store.start());
  useShortcuts({ r: run });

  return (
    <form class="picker" onSubmit={(event) => (event.preventDefault(), run())}>
      <Field label="Scenario">
        <select value={chosen?.name ?? ''} onChange={({ currentTarget }) => pick(currentTarget.value)}>
          {!chosen && <option value="">Choose one</option>}
          {Object.entries(groups)
            .filter(([, entries]) => entries.length > 0)
            .map(([label, entries]) => (
              <optgroup key={label} label={label}>
                {entries.map(({ name }) => (
                  <option key={name}>{name}</option>
                ))}
              </optgroup>
            ))}
        </select>
      </Field>
      <p class="hint">
        {chosen ? (
          <>
            <strong>{chosen.title}.</strong> {chosen.explanation.join(' ')}
          </>
        ) : (
          'A program from the command line can be run again only from there.'
        )}
      </p>
      <Choice
        label="Mode"
        values={modes}
        value={mode}
        names={MODE_NAMES}
        onChange={(mode) => change({ mode })}
      />
      <p class="hint">{MODE_HINTS[mode]}</p>
      <Choice
        label="Memory model"
        values={['default' as const, ...memoryModels]}
        value={choices.memoryModel ?? 'default'}
        names={{ default: workload ? 'The default' : 'The scenario’s own', ...MEMORY_MODEL_NAMES }}
        onChange={(model) => change({ memoryModel: model === 'default' ? undefined : model })}
      />
      <Monitors
        catalog={catalog}
        chosen={monitorNames(choices.monitors)}
        onChange={(names) => change({ monitors: names.join() })}
      />
      <div class="fields">
        <Choice
          label="Core pairs"
          values={range(1, maxPairs + 1)}
          value={choices.pairs}
          onChange={(pairs) => change({ pairs })}
        />
        <Field label="Seed">
          <input
            type="number"
            min="0"
            aria-invalid={!seedIsValid}
            value={Number.isNaN(choices.seed) ? '' : choices.seed}
            onInput={({ currentTarget }) => change({ seed: currentTarget.valueAsNumber })}
          />
        </Field>
        <Choice
          label="Diversity"
          values={diversities}
          value={choices.diversity}
          onChange={(diversity) => change({ diversity })}
        />
        <SpeedChoice
          label="Starting speed"
          value={store.speed}
          onChange={(speed) => store.chooseSpeed(speed)}
        />
        {workload?.sized && (
          <Choice
            label="Size"
            values={sizes}
            value={choices.size ?? 'quick'}
            onChange={(size) => change({ size })}
          />
        )}
      </div>
      {!seedIsValid && (
        <p class="problem">The seed must be a whole number from 0 to {grouped(Number.MAX_SAFE_INTEGER)}.</p>
      )}
      <button disabled={!canRun} title="Run (R)" aria-keyshortcuts="r">
        Run
      </button>
    </form>
  );
}

interface MonitorsProps {
  readonly catalog: Catalog;
  readonly chosen: readonly string[];
  readonly onChange: (names: string[]) => void;
}

function Monitors({ catalog, chosen, onChange }: MonitorsProps): VNode {
  const toggle = (name: string): void =>
    onChange(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
  return (
    <fieldset class="monitors">
      <legend>Monitors</legend>
      {catalog.monitors.map(({ name, summary }) => (
        <label key={name} title={`It ${summary}.`}>
          <input type="checkbox" checked={chosen.includes(name)} onChange={() => toggle(name)} />
          {name}
        </label>
      ))}
    </fieldset>
  );
}
