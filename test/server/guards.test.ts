import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { pack } from 'msgpackr';
import { describe, expect, it } from 'vitest';
import { MAX_PLAIN_SOCKETS } from '../../server/host/plain-sockets.js';
import { serve } from '../../server/host/server.js';
import { decodeUntrusted } from '../../server/host/untrusted-frame.js';
import { eventually, PlainClient, testServer, TOKEN } from './support.js';

const statusOf = (port: number, path: string, headers = {}) =>
  new Promise((resolve) =>
    get({ host: '127.0.0.1', port, path, headers }, (reply) => resolve(reply.resume().statusCode)),
  );

describe('the door', () => {
  it.each(['', '?token=', '?token=open', `?token=${TOKEN}x`])('is shut to the query "%s"', async (query) => {
    await expect(PlainClient.open(await testServer(), {}, query)).rejects.toThrow('401');
  });

  it('has a different token each time, unless one is given', async () => {
    const servers = [await testServer({ token: undefined }), await testServer({ token: undefined })];
    const [one, other] = servers.map(({ url }) => new URL(url).search);
    await PlainClient.open(servers[0], {}, one);
    await expect(PlainClient.open(servers[0], {}, other)).rejects.toThrow('401');
  });

  it('is open to its own pages only', async () => {
    const server = await testServer();
    await PlainClient.open(server, { origin: `http://127.0.0.1:${server.port}` });
    for (const origin of ['http://elsewhere.invalid', 'null', `http://127.0.0.1:${server.port + 1}`])
      await expect(PlainClient.open(server, { origin })).rejects.toThrow('403');
  });

  it('is shut to a name that was rebound to this machine', async () => {
    const server = await testServer();
    const host = `localhost.rebound.invalid:${server.port}`;
    await expect(PlainClient.open(server, { origin: `http://${host}`, headers: { host } })).rejects.toThrow(
      '403',
    );
    expect(await statusOf(server.port, '/', { host })).toBe(403);
    expect(await statusOf(server.port, '/', { host: `localhost:${server.port}` })).toBe(200);
  });

  it('serves the dashboard under a strict policy, and no other file', async () => {
    const { url, port } = await testServer();
    const policy = (await fetch(url)).headers.get('content-security-policy');
    expect(policy).toContain("default-src 'none'");
    expect(policy).not.toMatch(/unsafe|\*/);
    for (const path of ['/../../package.json', '/%2e%2e/src/index.js', '//', '/%'])
      expect(await statusOf(port, path)).toBe(404);
  });

  it('stays open behind requests that are never finished, which do not displace a client', async () => {
    const server = await testServer();
    const client = await PlainClient.open(server);
    let dropped = 0;
    for (let i = 0; i < MAX_PLAIN_SOCKETS + 100; i++) {
      const socket = connect(server.port, '127.0.0.1').on('error', () => {});
      await once(socket, 'connect');
      socket.on('close', () => dropped++).write('GET / HTTP/1.1\r\nHost: ');
    }
    await eventually(() => dropped >= 100);
    expect(await statusOf(server.port, '/')).toBe(200);
    await PlainClient.open(server);
    expect(client.socket.readyState).toBe(client.socket.OPEN);
  });

  it('says what to do about a port in use', async () => {
    const { port } = await testServer();
    await expect(serve({ port })).rejects.toThrow(/it is already in use\. Choose another port/);
  });
});

describe('a bad frame', () => {
  it('gets an error, and the connection still works', async () => {
    const client = await PlainClient.open(await testServer());
    const frames = [
      '{"type":"list"}',
      Buffer.alloc(0),
      encode('list'),
      encode({ type: 'list' }).subarray(0, 7),
      Buffer.concat([encode({ type: 'list' }), Buffer.of(0)]),
      encode({ type: 'list', id: new Date() }),
      // A map whose one value claims to be arrays within arrays, of 30 million items each.
      Buffer.from(`81a161${'dd01c9c380'.repeat(500)}`, 'hex'),
    ];
    for (const frame of frames) client.socket.send(frame);
    expect(await client.ask({ type: 'list' })).toMatchObject({ type: 'ok' });
    expect(client.all('error').map(({ code }) => code)).toEqual(frames.map(() => 'malformed'));
  });

  it('is told what is wrong with it, and starts nothing', async () => {
    const server = await testServer();
    const client = await PlainClient.open(server);
    const cases: [object, RegExp][] = [
      [{ type: 'launch' }, /type: /],
      [{ type: 'start' }, /either a scenario or a workload/],
      [{ type: 'start', scenario: 'stack-smsh' }, /Did you mean stack-smash/],
      [{ type: 'start', scenario: '../scenarios/stack-smash' }, /There is no scenario/],
      [{ type: 'start', workload: '../bin/hello' }, /There is no workload/],
      [{ type: 'start', workload: 'racy', program: 'guests/bin/hello' }, /Unrecognized key.*program/],
      [{ type: 'start', workload: 'racy', pairs: 17 }, /pairs: /],
      [{ type: 'start', workload: 'racy', speed: 0 }, /speed: /],
      [{ type: 'step', cycles: 1 }, /has started no run/],
      [{ type: 'subscribe', run: '\x1b[2J' }, /no run "\\x1b\[2J"/],
    ];
    for (const [request, message] of cases)
      expect(await client.ask(request)).toMatchObject({
        type: 'error',
        message: expect.stringMatching(message),
      });
    expect(server.workers).toEqual([]);
  });

  it('is never mistaken for a flat map, nor the reverse', () => {
    const scalar = fc.oneof(
      fc.string({ size: 'large' }),
      fc.maxSafeInteger(),
      fc.double({ min: 0.1, max: 0.9 }),
      fc.boolean(),
    );
    fc.assert(
      fc.property(
        fc.dictionary(fc.stringMatching(/^[a-z]{1,40}$/), scalar, { maxKeys: 30, size: 'max' }),
        (map) => {
          const frame = Buffer.from(encode(map));
          expect(decodeUntrusted(frame)).toEqual(map);
          expect(decodeUntrusted(pack({ ...map, _: undefined }))).toEqual(map);
          expect(decodeUntrusted(frame.subarray(0, -1))).toBeUndefined();
          expect(decodeUntrusted(Buffer.from(encode({ ...map, _: [] })))).toBeUndefined();
        },
      ),
    );
  });
});

describe('the limit', () => {
  it('on frame size closes only the offender', async () => {
    const server = await testServer();
    const [offender, other] = [await PlainClient.open(server), await PlainClient.open(server)];
    offender.socket.send(Buffer.alloc(65_537));
    expect(await offender.closed).toBe(1009);
    expect(await other.ask({ type: 'list' })).toMatchObject({ type: 'ok' });
  });

  it('on rate refuses frames, and then the client', async () => {
    const client = await PlainClient.open(await testServer({ limits: { framesPerSecond: 2 } }));
    for (let count = 0; count < 500; count++) client.send({ type: 'unsubscribe' });
    expect(await client.closed).toBe(1008);
    expect(client.all('error')[0].code).toBe('rate-limit');
  });

  it('on clients turns one more away', async () => {
    const server = await testServer({ limits: { clients: 1 } });
    const only = await PlainClient.open(server);
    await expect(PlainClient.open(server)).rejects.toThrow('503');
    only.socket.terminate();
    await eventually(() => server.log.length > 0);
    await PlainClient.open(server);
  });

  it('on runs holds until one ends, and old runs are forgotten', async () => {
    const client = await PlainClient.open(await testServer({ limits: { runs: 1, endedRuns: 1 } }));
    const first = await client.start({ workload: 'greeter' });
    expect(await client.ask({ type: 'start', workload: 'racy' })).toMatchObject({ code: 'limit' });
    client.send({ type: 'stop' });
    await client.first('finished');
    const second = await client.start({ scenario: 'benign-greeting' });
    await client.first('finished', ({ run }) => run === second);
    expect(await client.ask({ type: 'subscribe', run: first })).toMatchObject({ code: 'not-found' });
  });

  it('on input counts all that a run was sent', async () => {
    const client = await PlainClient.open(await testServer({ limits: { inputBytes: 10 } }));
    await client.start({ workload: 'greeter', paused: true });
    expect(await client.ask({ type: 'input', data: '123456' })).toMatchObject({ type: 'ok' });
    expect(await client.ask({ type: 'input', data: '123456' })).toMatchObject({ code: 'limit' });
    await client.start({ scenario: 'stack-smash', paused: true });
    expect(await client.ask({ type: 'input', data: '1' })).toMatchObject({ code: 'wrong-state' });
  });
});
