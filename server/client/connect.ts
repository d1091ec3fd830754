/** Connects from Node. The client and ws are loaded only when this is called. */
import { DremError } from '../../src/common/errors.js';
import { printable } from '../../src/common/text.js';
import type { Client, ClientOptions } from './client.js';

/** `address` is the one that the server printed, token included. Rejects with a `DremError` if it cannot connect. */
export async function connect(address: string, { reconnect = true }: ClientOptions = {}): Promise<Client> {
  const [{ Client, socketAddress }, ws] = await Promise.all([import('./client.js'), import('ws')]);
  const client = new Client({
    url: socketAddress(address),
    WebSocket: ws.WebSocket as unknown as typeof WebSocket,
    persists: (wasOpen) => wasOpen && reconnect,
  });
  return new Promise((resolve, reject) => {
    const off = client.onStatus(({ state, problem }) => {
      if (state === 'connecting') return;
      off();
      if (state === 'open') resolve(client);
      else reject(new DremError('Cannot connect.', printable(problem?.slice(0, 200) ?? '')));
    });
  });
}
