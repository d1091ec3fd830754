/** One run: its controls, what is happening in words, and the panels that show it. */
import type { VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { counted, grouped, printable } from '../../src/common/text.js';
import type { Profile } from '../../src/tools/monitors/memprofile/memprofile.js';
import { hasEnded, type MachineDescription } from '../protocol/events.js';
import type { RunPicture } from '../protocol/picture.js';
import type { Choices } from '../protocol/requests.js';
import { entryOf } from './choices.js';
import { SpeedChoice } from './fields.js';
import { describeAttacker, MEMORY_MODEL_NAMES, MODE_NAMES } from './format.js';
import { useShortcuts, type Theme } from './hooks.js';
import { AddressSpaces } from './panels/address-spaces.js';
import { Charts } from './panels/charts.js';
import { CorePairs } from './panels/core-pairs.js';
import { Divergence } from './panels/divergence.js';
import { Crash, Deadlock } from './panels/ending.js';
import { Explanation } from './panels/explanation.js';
import { Findings } from './panels/findings.js';
import { Output, Syscalls, Threads } from './panels/logs.js';
import { MemoryProfile, PROFILER } from './panels/profile.js';
import { Story } from './panels/story.js';
import { Timeline } from './panels/timeline.js';
import type { Store } from './store.js';
import { Tour } from './tour.js';

const STEP_CYCLES = 500;

interface Props {
  readonly store: Store;
  readonly picture: RunPicture;
}

export function RunView({ store, picture, theme }: Props & { theme: Theme }): VNode {
  const { subject, machine, counters, clock, divergence, report } = picture;
  const finders = machine?.tools.filter((tool) => tool !== PROFILER) ?? [];
  const output = <Output store={store} picture={picture} />;
  const entry = entryOf(store.catalog, { [subject.kind]: subject.name });
  // In a narrow window the sidebar, where a run is chosen, lies below it.
  useLayoutEffect(() => scrollTo(0, 0), []);
  return (
    <div class={subject.takesInput ? 'run interactive' : 'run'}>
      <header class="run-header">
        <div>
          <h1>{entry?.title ?? printable(subject.name)}</h1>
          <p>
            {machine && `${describeMachine(machine, subject.choices)} · `}
            <span data-testid="cycles">cycle {grouped(clock)}</span>
            {` · ${counted(counters?.instructions.leader ?? 0, 'instruction')}`}
            {counters && counters.cycles > clock && (
              <span title="A core cannot stop within its turn. The panels show the end of that turn.">
                {' '}
                by cycle {grouped(counters.cycles)}
              </span>
            )}
          </p>
        </div>
        <Transport store={store} picture={picture} />
      </header>
      <Tour store={store} picture={picture} />
      <Story
        store={store}
        picture={picture}
        premise={subject.takesInput ? entry?.explanation.join(' ') : entry?.explanation[0]}
      />
      {subject.takesInput && output}
      {report?.crash && <Crash crash={report.crash} />}
      {report?.deadlock && <Deadlock threads={report.deadlock} />}
      {divergence && (
        <Divergence divergence={divergence.divergence} isOwnProgram={subject.kind === 'program'} />
      )}
      {picture.explanation && <Explanation explanation={picture.explanation} />}
      {machine && (
        <>
          {finders.length > 0 && <Findings picture={picture} tools={finders} />}
          {machine.tools.includes(PROFILER) && (
            <MemoryProfile profile={report?.tools[PROFILER] as Profile | undefined} />
          )}
          <CorePairs picture={picture} machine={machine} />
          <AddressSpaces picture={picture} />
          <Timeline picture={picture} machine={machine} />
          {!subject.takesInput && output}
          <Syscalls picture={picture} />
          <Charts picture={picture} theme={theme} />
          <Threads picture={picture} />
        </>
      )}
    </div>
  );
}

function describeMachine(
  { mode, diversity, strict, memoryModel, seed }: MachineDescription,
  choices: Choices = {},
): string {
  return [
    MODE_NAMES[mode],
    ...(mode === 'single' ? [] : [`${diversity} diversity`]),
    ...(strict && mode !== 'unordered' ? ['strict'] : []),
    ...(memoryModel === 'tso' ? [MEMORY_MODEL_NAMES.tso] : []),
    `seed ${seed}`,
    ...describeAttacker(choices),
  ].join(' · ');
}

function Transport({ store, picture }: Props): VNode {
  const over = hasEnded(picture.state);
  const paused = picture.state === 'paused';
  const speed = over ? store.speed : picture.speed;

  const actions = {
    p: () => store.control({ type: paused ? 'resume' : 'pause' }),
    s: () => store.control({ type: 'step', cycles: STEP_CYCLES, exact: true }),
    x: () => store.control({ type: 'stop' }),
  };
  useShortcuts(actions);
  const button = (key: keyof typeof actions, label: string, hint = label): VNode => (
    <button
      disabled={over || !store.connected}
      title={`${hint} (${key.toUpperCase()})`}
      aria-keyshortcuts={key}
      onClick={actions[key]}
    >
      {label}
    </button>
  );
  return (
    <div class="transport" role="group" aria-label="Run controls">
      {button('p', paused ? 'Resume' : 'Pause')}
      {button('s', 'Step', `Advance ${STEP_CYCLES} cycles`)}
      {button('x', 'Stop')}
      <SpeedChoice label="Speed" value={speed} onChange={(chosen) => store.setSpeed(chosen)} />
    </div>
  );
}
