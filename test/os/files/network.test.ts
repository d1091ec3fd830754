/** The guest's own loopback network, and the ports that it publishes. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ANY_HOST, LOOPBACK, SOCKET_BUFFER_BYTES } from '../../../src/os/files/sockets/connection.js';
import { HOST_BACKLOG } from '../../../src/os/files/sockets/published-port.js';
import { AF_INET, Socket } from '../../../src/os/files/sockets/socket.js';
import type { FileSystem } from '../../../src/os/files/file-system.js';
import { finish, freePort, guestFiles, hostServer, outcome, reading, writing } from './support.js';

const newSocket = (files: FileSystem) => new Socket(files.device, files.network, AF_INET, 0);

function listenOn(files: FileSystem, port: number) {
  const listener = newSocket(files);
  listener.bind({ host: ANY_HOST, port });
  listener.listen();
  return listener;
}

async function published() {
  const port = await freePort();
  const { files, descriptors, hints } = guestFiles({ publish: [port] });
  await files.start();
  const dial = () => {
    const client = connect({ port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
    onTestFinished(() => void client.destroy());
    return client;
  };
  const accept = async () => {
    const fd = await finish(listenOn(files, port).accept(0, (open) => descriptors.add(open)));
    return descriptors.get(fd);
  };
  return { files, hints, port, dial, accept };
}

describe("the guest's network", () => {
  it('does not reach a server on the host', async () => {
    const { server, port } = await hostServer();
    let connections = 0;
    server.on('connection', () => connections++);
    const { files } = guestFiles();
    expect(outcome(() => newSocket(files).connect({ host: LOOPBACK, port }))).toBe('ECONNREFUSED');
    await turn();
    expect(connections).toBe(0);
  });

  it('names --publish once, for a port that the program chose', () => {
    const { files, hints } = guestFiles();
    for (const port of [0, 8080, 8081]) listenOn(files, port);
    expect(hints).toEqual([expect.stringContaining('--publish 8080')]);
  });

  it('bounds the connections that wait to be accepted', () => {
    const { files } = guestFiles();
    const { local } = listenOn(files, 0);
    const results = Array.from({ length: 513 }, () => outcome(() => newSocket(files).connect(local)));
    expect(results.slice(-2)).toEqual(['ok', 'ECONNREFUSED']);
  });
});

describe('a published port', () => {
  it('serves a client that came before the guest listened, and flushes at the end of the run', async () => {
    const { files, hints, dial, accept } = await published();
    const client = dial().end('question');
    await once(client, 'connect');
    const socket = await accept();
    expect([await finish(reading(socket)), await finish(reading(socket))]).toEqual(['question', '']);
    const reply = text(client);
    await finish(writing(socket, 'answer'.repeat(100_000)));
    await files.close();
    expect(await reply).toBe('answer'.repeat(100_000));
    expect(hints).toEqual([]);
  });

  it('holds back a client while the guest does not read', async () => {
    const { dial, accept } = await published();
    dial().end(Buffer.alloc(2 ** 23));
    const socket = await accept();
    let received = 0;
    for (let chunk; (chunk = await finish(reading(socket))); received += chunk.length) {
      for (let i = 0; i < 5; i++) await turn();
      expect(socket.unreadBytes()).toBeLessThan(2 * SOCKET_BUFFER_BYTES);
    }
    expect(received).toBe(2 ** 23);
  });

  it('holds back the guest while a client does not read', async () => {
    const { dial, accept } = await published();
    const client = dial();
    const socket = await accept();
    const chunk = new Uint8Array(SOCKET_BUFFER_BYTES);
    let accepted = 0;
    for (let i = 0; i < 1000; i++, await turn()) {
      outcome(() => (accepted += socket.write(chunk, { dontWait: true }).next('woken').value as number));
    }
    // The host kernel's own buffers take a few megabytes.
    expect(accepted).toBeLessThan((1000 * chunk.length) / 4);
    client.destroy();
  });

  it('tells the guest of a reset, and then gives EPIPE', async () => {
    const { dial, accept } = await published();
    const client = dial();
    const socket = await accept();
    client.resetAndDestroy();
    await expect(finish(reading(socket))).rejects.toThrow('ECONNRESET');
    await expect(finish(writing(socket, 'late'))).rejects.toThrow('EPIPE');
  });

  it('disconnects clients beyond its backlog', async () => {
    const { dial } = await published();
    for (let i = 0; i < HOST_BACKLOG; i++) await once(dial(), 'connect');
    expect(await text(dial())).toBe('');
  });

  it('is free again after the run', async () => {
    const { files, port } = await published();
    await files.close();
    await expect(guestFiles({ publish: [port] }).files.start()).resolves.toBeUndefined();
  });

  it('is refused when it is in use or impossible', async () => {
    const { port } = await hostServer();
    await expect(guestFiles({ publish: [port] }).files.start()).rejects.toThrow(
      /it is in use.*Choose a free port/,
    );
    expect(() => guestFiles({ publish: [70_000] })).toThrow(/from 1 to 65535/);
  });
});
