/**
 * The life of a run, as a state machine: loading, running or paused, closing, and then finished
 * or failed. While it runs, the simulation gives way to the event loop every few milliseconds.
 */
import { assign, fromCallback, fromPromise, setup, stateIn, type EventObject } from 'xstate';
import type { Machine } from './machine.js';

export type RunState = 'loading' | 'running' | 'paused' | 'closing' | 'finished' | 'failed';

export type RunEvent =
  | { readonly type: 'pause' | 'resume' | 'stop' | 'ended' }
  | { readonly type: 'step'; readonly cycles: number }
  | { readonly type: 'crashed'; readonly error: unknown };

interface Context {
  readonly machine: Machine;
  /** The run pauses once its clock reaches this. */
  readonly pauseAtCycle: number;
  readonly failure: { readonly error: unknown } | undefined;
}

const STRETCH_MS = 10;

const simulate = fromCallback<EventObject, Context>(({ input: { machine, pauseAtCycle }, sendBack }) => {
  let active = true;
  const stretch = (): void => {
    if (!active) return;
    try {
      machine.advance(performance.now() + STRETCH_MS, pauseAtCycle);
    } catch (error) {
      return sendBack({ type: 'crashed', error });
    }
    if (machine.outcome) sendBack({ type: 'ended' });
    else if (machine.cycles >= pauseAtCycle) sendBack({ type: 'pause' });
    else if (machine.suspension) void machine.suspension.then(() => setImmediate(stretch));
    else setImmediate(stretch);
  };
  setImmediate(stretch);
  return () => (active = false);
});

export const lifecycle = setup({
  types: { context: {} as Context, events: {} as RunEvent, input: {} as Machine },
  actors: {
    simulate,
    load: fromPromise<void, Machine>(({ input }) => input.start()),
    close: fromPromise<void, Context>(async ({ input: { machine, failure } }) => {
      try {
        if (!failure) machine.interrupt();
      } finally {
        await machine.close();
      }
    }),
  },
  guards: {
    stopRequested: stateIn({ loading: 'thenStop' }),
    pauseRequested: stateIn({ loading: 'thenPause' }),
  },
  actions: {
    fail: assign({
      failure: ({ context, event }) => context.failure ?? { error: 'error' in event ? event.error : event },
    }),
    pauseAfter: assign({ pauseAtCycle: ({ context }, cycles: number) => context.machine.cycles + cycles }),
  },
}).createMachine({
  id: 'run',
  context: ({ input }) => ({ machine: input, pauseAtCycle: Infinity, failure: undefined }),
  initial: 'loading',
  states: {
    // Loading cannot be abandoned half-way, so a request that comes meanwhile waits for its end.
    loading: {
      initial: 'thenRun',
      invoke: {
        src: 'load',
        input: ({ context }) => context.machine,
        onError: { target: 'closing', actions: 'fail' },
        onDone: [
          { guard: 'stopRequested', target: 'closing' },
          { guard: 'pauseRequested', target: 'paused' },
          { target: 'running' },
        ],
      },
      states: {
        thenRun: { on: { pause: 'thenPause', stop: 'thenStop' } },
        thenPause: { on: { resume: 'thenRun', stop: 'thenStop' } },
        thenStop: {},
      },
    },
    running: {
      invoke: { src: 'simulate', input: ({ context }) => context },
      on: {
        pause: 'paused',
        resume: { target: 'running', reenter: true, actions: { type: 'pauseAfter', params: Infinity } },
        stop: 'closing',
        ended: 'closing',
        crashed: { target: 'closing', actions: 'fail' },
      },
    },
    paused: {
      on: {
        resume: { target: 'running', actions: { type: 'pauseAfter', params: Infinity } },
        step: { target: 'running', actions: { type: 'pauseAfter', params: ({ event }) => event.cycles } },
        stop: 'closing',
      },
    },
    closing: {
      invoke: {
        src: 'close',
        input: ({ context }) => context,
        onDone: [
          { guard: ({ context }) => context.failure !== undefined, target: 'failed' },
          { target: 'finished' },
        ],
        onError: { target: 'failed', actions: 'fail' },
      },
    },
    finished: { type: 'final' },
    failed: { type: 'final' },
  },
});
