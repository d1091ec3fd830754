import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isRunEvent, type RunNews } from '../../server/protocol/events.js';
import { Broadcast } from '../../server/run/broadcast.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { connect } from '../../src/index.js';
import { eventually, PlainClient, scriptedRun, testServer } from './support.js';

const MIB = 2 ** 20;
const LOUD: RunNews = {
  type: 'output',
  chunks: [{ stream: 'stdout', text: 'x'.repeat(MIB / 16) }],
  omitted: 0,
};
/** Several times what the server and the kernel will hold for one client. */
const LOUD_EVENTS = 64 * 16;

async function typedClient(url: string) {
  const client = await connect(url);
  onTestFinished(() => client.close());
  return client;
}

describe('a client that does not read', () => {
  it('loses frequent events, is told how many, and still gets the detection and the end', async () => {
    const server = await testServer();
    const { run, tell } = scriptedRun(server);
    const slow = await PlainClient.open(server);
    await slow.ask({ type: 'subscribe', run: run.id });
    slow.socket.pause();
    for (let count = 0; count < LOUD_EVENTS; count++) await nextTurn(tell(LOUD));
    tell({ type: 'attack-detected', scenario: null, message: '' });
    tell(LOUD);
    tell({ type: 'failed', message: '' });

    slow.socket.resume();
    const last = await slow.first('failed');
    const skipped = slow.all('gap').reduce((sum, gap) => sum + gap.skipped, 0);
    expect(slow.types.slice(-4)).toEqual(['gap', 'attack-detected', 'gap', 'failed']);
    expect(skipped).toBeGreaterThan(LOUD_EVENTS / 2);
    expect(slow.frames.filter(isRunEvent).length + skipped).toBe(last.seq);
    expect(JSON.stringify(run.picture).length).toBeLessThan(MIB / 16);
  });

  it('gets frequent events again once it has caught up', async () => {
    const server = await testServer();
    const { run, tell } = scriptedRun(server);
    const slow = await PlainClient.open(server);
    await slow.ask({ type: 'subscribe', run: run.id });
    for (let count = 0; count < LOUD_EVENTS; count++) tell(LOUD);
    await slow.ask({ type: 'list' });
    tell({ type: 'syscalls', items: [], omitted: 1 });
    await slow.first('syscalls');
    expect(slow.types.at(-2)).toBe('gap');
  });

  it('is disconnected before what it must get piles up, and holds nobody back', async () => {
    const server = await testServer({ limits: { backlogBytes: 2 * MIB } });
    const { tell } = scriptedRun(server);
    const [deaf, reader] = [await PlainClient.open(server), await PlainClient.open(server)];
    for (const client of [deaf, reader]) await client.ask({ type: 'subscribe' });
    deaf.socket.pause();
    for (let sent = 1; server.log.length === 0 && sent <= 64; sent++) {
      tell({ type: 'warning', message: 'x'.repeat(MIB) });
      await eventually(() => reader.all('warning').length === sent);
    }
    expect(server.log).toEqual([expect.stringContaining('disconnected for not reading')]);
  });
});

describe('a server that falls behind', () => {
  it('gets no more counters from a run until it has passed on the last, and the run goes on', async () => {
    const cycles: number[] = [];
    const broadcast = new Broadcast({
      options: { program: bundledGuest('racy') },
      speed: 100_000,
      tell: (news) => news.type === 'counters' && cycles.push(news.counters.cycles),
      conclude: () => [],
    });
    onTestFinished(() => broadcast.run.stop());
    broadcast.control({ type: 'resume' });
    await eventually(() => broadcast.run.machine.cycles > 40_000);
    expect(cycles).toHaveLength(1);
    broadcast.control({ type: 'heard' });
    expect(await eventually(() => cycles[1])).toBeGreaterThan(40_000);
    expect(broadcast.run.state).not.toBe('finished');
  });
});

describe('a client that vanishes', () => {
  it('is reported, and its run can be taken over', async () => {
    const server = await testServer();
    const [owner, heir] = [await PlainClient.open(server), await PlainClient.open(server)];
    await heir.ask({ type: 'subscribe' });
    const run = await owner.start({ scenario: 'stack-smash', paused: true });
    owner.socket.terminate();

    expect((await heir.first('notice')).message).toContain('A client vanished');
    await heir.ask({ type: 'resume', run });
    expect((await heir.first('finished')).verdict.kind).toBe('attack-stopped');
  });

  it('without closing its socket is found out by a ping', async () => {
    const server = await testServer({ limits: { silenceSeconds: 0.05 } });
    await (
      await PlainClient.open(server, { autoPong: false })
    ).closed;
    expect(await eventually(() => server.log[0])).toContain('stopped answering');
  });

  it('does not leave its run holding a place for ever', async () => {
    const server = await testServer({ limits: { unwatchedSeconds: 0.05 } });
    const owner = await PlainClient.open(server);
    const run = server.runs.find(await owner.start({ workload: 'greeter' }));
    await owner.first('state');
    owner.socket.terminate();
    await eventually(() => run.ended);
    expect(run.picture).toMatchObject({
      report: { outcome: 'interrupted' },
      warnings: [expect.stringContaining('Nobody watched')],
    });
  });
});

describe('a worker', () => {
  it('that dies fails its own run and no other', async () => {
    const server = await testServer();
    const client = await PlainClient.open(server);
    const doomed = await client.start({ workload: 'racy', paused: true });
    const spared = await client.start({ workload: 'racy', paused: true });
    await client.paused();
    await server.workers[0].terminate();

    expect(await client.first('failed')).toMatchObject({
      run: doomed,
      message: expect.stringContaining('exited unexpectedly'),
    });
    expect(server.log[0]).toContain(doomed);
    await client.ask({ type: 'resume', run: spared });
    expect((await client.first('finished')).report.exitCode).toBe(0);
  });

  it('that throws has its error shown, for a run or a study', async () => {
    const startWorker = () => new Worker('throw new Error("out of luck")', { eval: true });
    const client = await PlainClient.open(await testServer({ startWorker }));
    await client.start({ workload: 'racy' });
    client.send({ type: 'matrix' });
    expect((await client.first('failed')).message).toContain('crashed (out of luck)');
    expect((await client.first('study-failed')).message).toContain('crashed (out of luck)');
  });
});

describe('the typed client', () => {
  it('lists, starts and follows a run, and rejects with the server’s reasons', async () => {
    const { url } = await testServer();
    const client = await typedClient(url);
    const [{ name }] = (await client.list()).scenarios;
    const picture = await client.ended(await client.start({ scenario: name }));
    expect(picture.report?.divergence?.leader.symbol).toBe('secret');
    await expect(client.start({ scenario: 'none' })).rejects.toMatchObject({ code: 'invalid' });
    await expect(connect(`${url}x`)).rejects.toThrow('The token is missing or wrong');
  });

  it('reconnects, and learns what it missed', async () => {
    const server = await testServer({ limits: { frameBytes: 200 } });
    const client = await typedClient(server.url);
    const run = await client.start({ scenario: 'stack-smash', paused: true });
    const states: string[] = [];
    client.onStatus(({ state }) => states.push(state));

    // The server hangs up on an oversized frame.
    await expect(client.request({ type: 'input', data: 'x'.repeat(300) })).rejects.toMatchObject({
      code: 'disconnected',
    });
    server.runs.find(run).control({ type: 'resume' });
    expect((await client.ended(run)).detection).not.toBeNull();
    expect([states[0], states.at(-1)]).toEqual(['connecting', 'open']);
  });

  it('survives a restart of the server, and says that its run did not', async () => {
    const old = await testServer();
    const client = await typedClient(old.url);
    const run = await client.start({ workload: 'racy', paused: true });
    await old.close();
    await testServer({ port: old.port });

    expect((await client.ended(run)).failure).toContain('the server was restarted');
    expect((await client.ended(await client.start({ workload: 'racy' }))).verdict?.kind).toBe('no-alarm');
  });
});
