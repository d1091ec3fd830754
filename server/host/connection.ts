/**
 * One client's socket. Whatever the client does or leaves undone, it costs bounded memory and holds
 * nobody up: when it falls behind it loses frequent events, and when it stays behind, the connection.
 */
import type { WebSocket } from 'ws';
import { createActor, setup, type Actor } from 'xstate';
import { encode } from '../protocol/codec.js';
import { isFrequent, type RunEvent, type ServerFrame } from '../protocol/events.js';
import type { Limits } from '../protocol/limits.js';

const CLOSE_CODE = { abnormal: 1006, policy: 1008 };

type ConnectionEvent = { readonly type: 'backlog' | 'drained' | 'pong' | 'closed' };

const lifecycle = setup({
  types: { context: {} as Limits, input: {} as Limits, events: {} as ConnectionEvent },
  delays: { silence: ({ context }) => context.silenceSeconds * 1000 },
  // The connection provides these.
  actions: { ping() {}, giveUp() {} },
}).createMachine({
  id: 'connection',
  context: ({ input }) => input,
  initial: 'open',
  states: {
    open: {
      type: 'parallel',
      on: { closed: 'closed' },
      states: {
        flow: {
          initial: 'keepingUp',
          states: {
            keepingUp: { on: { backlog: 'congested' } },
            congested: { tags: 'congested', on: { drained: 'keepingUp' } },
          },
        },
        pulse: {
          initial: 'heard',
          states: {
            heard: { after: { silence: 'pinged' } },
            pinged: { entry: 'ping', on: { pong: 'heard' }, after: { silence: { actions: 'giveUp' } } },
          },
        },
      },
    },
    closed: { type: 'final' },
  },
});

export interface ConnectionListener {
  /** `inTime` is false for a frame beyond the client's rate. */
  frame(bytes: Buffer, isBinary: boolean, inTime: boolean): void;
  /** `mishap` completes "a client ...", unless it left in good order. */
  closed(mishap: string | undefined): void;
}

export class Connection {
  private readonly actor: Actor<typeof lifecycle>;
  /** By run: the events skipped since the last one sent. */
  private readonly skipped = new Map<string, number>();
  private mishap: string | undefined = undefined;
  /** Frames that the client may still send, as of `allowanceAtMs`. */
  private allowance: number;
  private allowanceAtMs = performance.now();

  constructor(
    private readonly socket: WebSocket,
    private readonly limits: Limits,
    listener: ConnectionListener,
  ) {
    const actions = { ping: () => socket.ping(), giveUp: () => this.drop('stopped answering') };
    this.actor = createActor(lifecycle.provide({ actions }), { input: limits }).start();
    this.allowance = limits.framesPerSecond;
    socket.on('message', (bytes: Buffer, isBinary) => {
      if (socket.readyState === socket.OPEN) listener.frame(bytes, isBinary, this.admit());
    });
    socket.on('ping', () => this.admit());
    socket.on('pong', () => this.actor.send({ type: 'pong' }));
    // ws has already begun to close the socket, with a code that gives the reason.
    socket.on('error', ({ message }) => (this.mishap ??= `was disconnected (${message})`));
    socket.on('close', (code) => {
      this.actor.send({ type: 'closed' });
      listener.closed(this.mishap ?? (code === CLOSE_CODE.abnormal ? 'vanished' : undefined));
    });
  }

  send(frame: ServerFrame): void {
    if (frame.type === 'snapshot') this.skipped.delete(frame.run);
    this.write(encode(frame));
  }

  /** `bytes` are the event, encoded once for all clients. */
  relay(event: RunEvent, bytes: Uint8Array): void {
    const { run } = event;
    const skipped = this.skipped.get(run) ?? 0;
    if (isFrequent(event) && this.congested) return void this.skipped.set(run, skipped + 1);
    if (this.skipped.delete(run)) this.send({ type: 'gap', run, skipped });
    this.write(bytes);
  }

  private get congested(): boolean {
    return this.actor.getSnapshot().hasTag('congested');
  }

  private write(bytes: Uint8Array): void {
    const { socket, limits } = this;
    if (socket.readyState !== socket.OPEN) return;
    socket.send(bytes, this.written);
    if (!this.congested && socket.bufferedAmount > limits.congestedBytes)
      this.actor.send({ type: 'backlog' });
    this.checkBacklog();
  }

  private readonly written = (): void => {
    if (this.congested && this.socket.bufferedAmount <= this.limits.congestedBytes / 2)
      this.actor.send({ type: 'drained' });
  };

  private checkBacklog(): void {
    if (this.socket.bufferedAmount > this.limits.backlogBytes) this.drop('was disconnected for not reading');
  }

  /** A token bucket. Refused frames drain it too, so a client that takes no notice is disconnected. */
  private admit(): boolean {
    // ws answers pings by itself.
    this.checkBacklog();
    const { framesPerSecond } = this.limits;
    const now = performance.now();
    const earned = ((now - this.allowanceAtMs) / 1000) * framesPerSecond;
    this.allowance = Math.min(this.allowance + earned, framesPerSecond) - 1;
    this.allowanceAtMs = now;
    if (this.allowance < -framesPerSecond) {
      this.mishap ??= 'was disconnected for sending too fast';
      this.socket.close(CLOSE_CODE.policy, `More than ${framesPerSecond} frames a second.`);
    }
    return this.allowance >= 0;
  }

  private drop(mishap: string): void {
    this.mishap ??= mishap;
    this.socket.terminate();
  }
}
