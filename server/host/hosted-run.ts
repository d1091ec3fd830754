/**
 * A run as the server holds it: the simulation is on another thread, and here its news is numbered,
 * folded into a picture and passed to the subscribers. It ends with one `finished` or `failed`,
 * whatever becomes of that thread.
 */
import { createActor, setup, type Actor } from 'xstate';
import { encode } from '../protocol/codec.js';
import { hasEnded, type RunEvent, type RunNews, type Subject } from '../protocol/events.js';
import type { Limits } from '../protocol/limits.js';
import { applyEvent, blankPicture, type RunPicture } from '../protocol/picture.js';
import type { Control, Speed } from '../protocol/requests.js';
import type { Command } from '../run/broadcast.js';
import type { Connection } from './connection.js';
import { Refusal } from './refusal.js';

/** A simulation that takes longer than this to stop is ended by force. */
const STOP_MS = 30_000;

/** The thread that simulates a run. */
export interface Simulator {
  /** `lost` is called when no more news can come, with what happened to the thread. */
  listen(news: (news: RunNews) => void, lost: (reason: string) => void): void;
  send(command: Command): void;
  /** It may be called again, to wait for the same thing. */
  release(): Promise<void> | void;
}

interface Context {
  /** Undefined for a run that goes on unwatched. */
  readonly unwatchedMs: number | undefined;
}

type HostedEvent = { readonly type: 'watched' | 'unwatched' | 'stop' | 'ended' };

const lifecycle = setup({
  types: { context: {} as Context, input: {} as Context, events: {} as HostedEvent },
  guards: { needsWatching: ({ context }) => context.unwatchedMs !== undefined },
  delays: { unwatched: ({ context }) => context.unwatchedMs ?? 0 },
  // The hosted run provides these.
  actions: { warnUnwatched() {}, stop() {}, giveUp() {}, release() {} },
}).createMachine({
  id: 'hostedRun',
  context: ({ input }) => input,
  initial: 'live',
  on: { ended: '.ended' },
  states: {
    live: {
      initial: 'unwatched',
      on: { stop: 'stopping' },
      states: {
        unwatched: {
          on: { watched: 'watched' },
          after: {
            unwatched: { guard: 'needsWatching', target: '#hostedRun.stopping', actions: 'warnUnwatched' },
          },
        },
        watched: { on: { unwatched: 'unwatched' } },
      },
    },
    stopping: { entry: 'stop', after: { [STOP_MS]: { actions: 'giveUp' } } },
    ended: { type: 'final', entry: 'release' },
  },
});

export class HostedRun {
  picture: RunPicture;
  private readonly actor: Actor<typeof lifecycle>;
  private readonly subscribers = new Set<Connection>();
  private inputBytes = 0;
  private inputEnded = false;

  constructor(
    readonly id: string,
    subject: Subject,
    speed: Speed,
    private readonly simulator: Simulator,
    private readonly limits: Limits,
    onEnd: () => void,
  ) {
    this.picture = blankPicture(id, subject, speed);
    const actions = {
      warnUnwatched: () =>
        this.publish({ type: 'warning', message: `Nobody watched for ${limits.unwatchedSeconds} seconds.` }),
      stop: () => {
        this.publish({ type: 'state', state: 'stopping', speed: this.picture.speed });
        simulator.send({ type: 'stop' });
      },
      giveUp: () => this.fail('did not stop when asked'),
      release: () => {
        void simulator.release();
        this.subscribers.clear();
        onEnd();
      },
    };
    const unwatchedMs = subject.origin === 'client' ? limits.unwatchedSeconds * 1000 : undefined;
    this.actor = createActor(lifecycle.provide({ actions }), { input: { unwatchedMs } }).start();
    simulator.listen(
      (news) => this.hear(news),
      (reason) => this.fail(reason),
    );
  }

  get ended(): boolean {
    return hasEnded(this.picture.state);
  }

  subscribe(connection: Connection): void {
    connection.send({ type: 'snapshot', ...this.picture });
    if (this.ended) return;
    this.subscribers.add(connection);
    this.actor.send({ type: 'watched' });
  }

  unsubscribe(connection: Connection): void {
    if (this.subscribers.delete(connection) && this.subscribers.size === 0)
      this.actor.send({ type: 'unwatched' });
  }

  control(control: Control): void {
    if (this.ended) throw new Refusal('wrong-state', `Run ${this.id} has ended.`, 'Start another.');
    if (control.type === 'stop') return this.actor.send({ type: 'stop' });
    if (control.type === 'input') this.admitInput(control);
    this.simulator.send(control);
  }

  /** Lets go of the simulation without a word to the subscribers, whose connections are closing. */
  async discard(): Promise<void> {
    this.actor.stop();
    this.subscribers.clear();
    await this.simulator.release();
  }

  private hear(news: RunNews): void {
    // A simulation that has yet to see the request to stop must not contradict it.
    if (news.type === 'state' && this.actor.getSnapshot().matches('stopping')) return;
    this.publish(news);
    if (news.type === 'counters') this.simulator.send({ type: 'heard' });
  }

  /** Ends the run at once. `reason` completes "its worker ...". */
  private fail(reason: string): void {
    const message = `The run was lost: its worker ${reason}. Other runs are not affected; start it again.`;
    this.publish({ type: 'failed', message });
  }

  private admitInput({ data = '', end = false }: Extract<Control, { type: 'input' }>): void {
    if (!this.picture.subject.takesInput || this.inputEnded)
      throw new Refusal(
        'wrong-state',
        `Run ${this.id} takes no more input.`,
        'Start a workload that reads some.',
      );
    const total = this.inputBytes + Buffer.byteLength(data);
    if (total > this.limits.inputBytes)
      throw new Refusal(
        'limit',
        `A run takes ${this.limits.inputBytes} bytes of input.`,
        'Use drem run for more.',
      );
    this.inputBytes = total;
    this.inputEnded = end;
  }

  private publish(news: RunNews): void {
    if (this.ended || this.actor.getSnapshot().status === 'stopped') return;
    const event: RunEvent = { ...news, run: this.id, seq: this.picture.seq + 1 };
    this.picture = applyEvent(this.picture, event);
    if (this.subscribers.size > 0) {
      const bytes = encode(event);
      for (const connection of this.subscribers) connection.relay(event, bytes);
    }
    if (this.ended) this.actor.send({ type: 'ended' });
  }
}
