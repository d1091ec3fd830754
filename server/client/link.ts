/** The life of a client's connection: it is made, and made again whenever it is lost. Browsers and Node share it. */
import { assign, fromCallback, fromPromise, sendTo, setup } from 'xstate';
import { decode } from '../protocol/codec.js';
import { PROTOCOL_VERSION, type ServerFrame } from '../protocol/events.js';

export interface LinkInput {
  readonly url: URL;
  readonly WebSocket: new (url: URL) => WebSocket;
  /** Whether to try again, given whether it has ever been open. */
  readonly persists: (wasOpen: boolean) => boolean;
  readonly onFrame: (frame: ServerFrame) => void;
}

interface Context extends LinkInput {
  readonly wasOpen: boolean;
  readonly failures: number;
  /** Why it is not open, with a remedy. */
  readonly problem: string | null;
  /** A token lasts as long as its server, so one that worked and is now refused shows a restart. */
  readonly outlivedServer: boolean;
}

interface Diagnosis {
  readonly problem: string;
  /** Trying again would not help. */
  readonly final: boolean;
  readonly status?: number;
}

type Outgoing = { readonly type: 'send'; readonly bytes: Uint8Array<ArrayBuffer> };
type LinkEvent =
  | Outgoing
  | { readonly type: 'greeted' | 'close' }
  | { readonly type: 'lost' | 'incompatible'; readonly problem: string };

const HANDSHAKE_MS = 30_000;
const RETRY_MS = { first: 250, longest: 3000 };
const STATUS = { wrongToken: 401, wrongSite: 403, full: 503 };
const NEW_TOKEN = 'The server was restarted, and has a new token. Use the address that it printed.';

const socket = fromCallback<Outgoing, Context>(
  ({ input: { url, WebSocket, onFrame }, sendBack, receive }) => {
    const websocket = new WebSocket(url);
    const incompatible = (what: string): void =>
      sendBack({ type: 'incompatible', problem: `${url.host} ${what}. Use a drem server of this release.` });
    websocket.binaryType = 'arraybuffer';
    websocket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
      const frame = frameIn(data);
      if (!frame) return incompatible('does not speak this protocol');
      if (frame.type === 'hello') {
        if (frame.version !== PROTOCOL_VERSION) return incompatible('speaks another version of the protocol');
        sendBack({ type: 'greeted' });
      }
      onFrame(frame);
    };
    // Every error is followed by a close.
    websocket.onerror = () => {};
    websocket.onclose = ({ reason }) =>
      sendBack({ type: 'lost', problem: reason || 'The connection to the server was lost.' });
    receive(({ bytes }) => websocket.send(bytes));
    return () => {
      websocket.onmessage = websocket.onclose = null;
      websocket.close();
    };
  },
);

function frameIn(data: ArrayBuffer): ServerFrame | undefined {
  try {
    const frame = decode(new Uint8Array(data)) as ServerFrame;
    return typeof frame.type === 'string' ? frame : undefined;
  } catch {
    return undefined;
  }
}

/** A failed handshake gives no reason, but a plain request to the same address does. */
const diagnose = fromPromise<Diagnosis, URL>(async ({ input: url }) => {
  try {
    const options = { redirect: 'error', signal: AbortSignal.timeout(HANDSHAKE_MS) } as const;
    const response = await fetch(url.href.replace(/^ws/, 'http'), options);
    const { status } = response;
    const final = status === STATUS.wrongToken || status === STATUS.wrongSite;
    if (final || status === STATUS.full) return { problem: await response.text(), final, status };
  } catch {
    // Nothing is listening.
  }
  return { problem: `No drem server answers at ${url.host}. Check that it is running.`, final: false };
});

export const link = setup({
  types: { context: {} as Context, input: {} as LinkInput, events: {} as LinkEvent },
  actors: { socket, diagnose },
  guards: { givesUp: ({ context }) => !context.persists(context.wasOpen) },
  delays: { retry: ({ context }) => Math.min(RETRY_MS.first * 2 ** context.failures, RETRY_MS.longest) },
  actions: { note: assign({ problem: ({ event }) => ('problem' in event ? event.problem : null) }) },
}).createMachine({
  id: 'link',
  context: ({ input }) => ({ ...input, wasOpen: false, failures: 0, problem: null, outlivedServer: false }),
  initial: 'trying',
  on: { close: { target: '.closed', actions: 'note' } },
  states: {
    trying: {
      invoke: { id: 'socket', src: 'socket', input: ({ context }) => context },
      on: { incompatible: { target: 'closed', actions: 'note' } },
      initial: 'connecting',
      states: {
        connecting: {
          on: { greeted: 'open', lost: '#link.diagnosing' },
          after: { [HANDSHAKE_MS]: '#link.diagnosing' },
        },
        open: {
          entry: assign({ wasOpen: true, failures: 0, problem: null }),
          on: {
            send: { actions: sendTo('socket', ({ event }) => event) },
            lost: { target: '#link.waiting', actions: 'note' },
          },
        },
      },
    },
    diagnosing: {
      invoke: {
        src: 'diagnose',
        input: ({ context }) => context.url,
        onDone: [
          {
            guard: ({ context, event }) => context.wasOpen && event.output.status === STATUS.wrongToken,
            target: 'closed',
            actions: assign({ problem: NEW_TOKEN, outlivedServer: true }),
          },
          {
            guard: ({ event }) => event.output.final,
            target: 'closed',
            actions: assign({ problem: ({ event }) => event.output.problem }),
          },
          {
            target: 'waiting',
            actions: assign(({ context, event }) => ({
              problem: event.output.problem,
              failures: context.failures + 1,
            })),
          },
        ],
      },
    },
    waiting: { always: { guard: 'givesUp', target: 'closed' }, after: { retry: 'trying' } },
    closed: { type: 'final' },
  },
});
