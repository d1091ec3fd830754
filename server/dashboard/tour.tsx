/** Four runs that make the case for DREM, in the order that each raises the question of the next. */
import type { VNode } from 'preact';
import type { RunPicture } from '../protocol/picture.js';
import type { Choices } from '../protocol/requests.js';
import { DEFAULT_CHOICES } from './choices.js';
import type { Store } from './store.js';

interface Step {
  readonly invitation: string;
  readonly topic: string;
  readonly choices: Choices;
}

const RACY = { ...DEFAULT_CHOICES, scenario: undefined, workload: 'racy' };

const STEPS: readonly Step[] = [
  { invitation: 'Watch an attack', topic: 'an attack on two replicas', choices: DEFAULT_CHOICES },
  {
    invitation: 'Try it without DREM',
    topic: 'the same attack on one',
    choices: { ...DEFAULT_CHOICES, mode: 'single' },
  },
  {
    invitation: 'Watch threads race',
    topic: 'a harmless program whose races are not replayed',
    choices: { ...RACY, mode: 'unordered' },
  },
  { invitation: 'Switch race replay on', topic: 'the same races, replayed', choices: RACY },
];

/** Steps count from 1, as in the address. */
export function TourButton({ store, step, large }: { store: Store; step: number; large?: boolean }): VNode {
  const { invitation, choices } = STEPS[step - 1];
  return (
    <button
      class={large ? 'primary large' : 'primary'}
      disabled={!store.connected}
      onClick={() => store.start(choices, { tour: String(step) })}
    >
      {invitation}
    </button>
  );
}

export function Tour({ store, picture }: { store: Store; picture: RunPicture }): VNode | null {
  const step = Number(store.place.tour);
  if (!(step - 1 in STEPS)) return null;
  const isOver = step === STEPS.length && picture.verdict !== null;
  return (
    <section class="tour card" aria-label="Tour">
      <p>
        <strong>
          Step {step} of {STEPS.length}:
        </strong>{' '}
        {STEPS[step - 1].topic}.
        {isOver &&
          ' That is the end of the tour. See what else DREM stops and what it costs, or choose a scenario of your own.'}
      </p>
      {step < STEPS.length && picture.verdict && <TourButton store={store} step={step + 1} />}
      {isOver && (
        <>
          <button onClick={() => store.go({ ...store.place, view: 'matrix' })}>What it stops</button>
          <button onClick={() => store.go({ ...store.place, view: 'benchmark' })}>What it costs</button>
        </>
      )}
    </section>
  );
}
