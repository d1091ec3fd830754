import { describe, expect, it } from 'vitest';
import { isRunEvent } from '../../server/protocol/events.js';
import { applyEvent, type RunPicture } from '../../server/protocol/picture.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { bundledScenario, runAttack } from '../../src/index.js';
import { runGuest } from '../support/guest.js';
import { eventually, PlainClient, testServer } from './support.js';

const connected = async () => PlainClient.open(await testServer());
const outputOf = (client: PlainClient) =>
  client
    .all('output')
    .flatMap(({ chunks }) => chunks.map(({ text }) => text))
    .join('');

describe('a run', () => {
  it('needs only "start" to lead to divergence, attack-detected and, last, finished', async () => {
    const client = await connected();
    client.send({ type: 'start', scenario: 'stack-smash' });
    const { report, verdict } = await client.first('finished');
    await client.ask({ type: 'unsubscribe' });

    expect(client.frames[0]).toMatchObject({ type: 'hello', version: 1 });
    expect(client.types.slice(-4)).toEqual(['divergence', 'attack-detected', 'finished', 'ok']);
    expect(report).toEqual((await runAttack(bundledScenario('stack-smash'))).report);
    expect(verdict.kind).toBe('attack-stopped');
    const numbers = client.frames.filter(isRunEvent).map(({ seq }) => seq);
    expect(numbers).toEqual(numbers.map((_, index) => index + 1));
  });

  it.each([
    [{ scenario: 'stack-smash', mode: 'single' }, 'attack-succeeded', 0],
    [{ scenario: 'benign-greeting' }, 'no-alarm', 0],
    [{ workload: 'racy', mode: 'unordered' }, 'false-alarm', 1],
  ])('reports no detection for %o, but the verdict %s', async (choices, kind, divergences) => {
    const client = await connected();
    await client.start(choices);
    expect((await client.first('finished')).verdict.kind).toBe(kind);
    expect(client.all('divergence')).toHaveLength(divergences);
    expect(client.types).not.toContain('attack-detected');
  });

  it('accounts for every race and system call, as an item or as omitted', async () => {
    const client = await connected();
    await client.start({ workload: 'racy' });
    const { races, os } = (await client.first('finished')).report;
    const total = (type: 'dependencies' | 'rendezvous' | 'syscalls') =>
      client.all(type).reduce((sum, { items, omitted }) => sum + items.length + omitted, 0);

    expect(total('dependencies')).toBe(races.dependencies);
    expect(total('rendezvous')).toBe(races.rendezvous);
    // A thread may be inside a call when the process exits.
    expect(total('syscalls')).toBeGreaterThan(os.syscalls - os.threads);
    expect(client.all('dependencies').some(({ omitted }) => omitted > 0)).toBe(true);
    expect(client.types).toEqual(expect.arrayContaining(['stalls', 'turns', 'threads', 'mappings']));
  });

  it('is the same, cycle for cycle, however it is paused, stepped and slowed', async () => {
    const alone = await runGuest({ program: bundledGuest('racy'), argv0: 'racy', args: ['4'], seed: 7 });
    const client = await connected();
    await client.start({ workload: 'racy', seed: 7, paused: true });
    await client.paused();
    const cycle = () => client.all('counters').at(-1)?.counters.cycles ?? 0;
    const untilPaused = async (request: object) => {
      const before = client.all('state').length;
      await client.ask(request);
      await eventually(() => client.all('state').slice(before).at(-1)?.state === 'paused');
    };

    expect(cycle()).toBe(0);
    for (const cycles of [1, 60_000, 1, 777, 5000]) {
      const before = cycle();
      await untilPaused({ type: 'step', cycles });
      expect(cycle()).toBeGreaterThanOrEqual(before + cycles);
    }
    const stepped = cycle();
    expect(
      client.all('counters').some(({ pairs }) => pairs.some(({ iFifo, mFifo }) => iFifo > 0 && mFifo > 0)),
    ).toBe(true);

    await client.ask({ type: 'speed', speed: 1000 });
    await client.ask({ type: 'resume' });
    await eventually(() => cycle() > stepped);
    await untilPaused({ type: 'pause' });
    expect(cycle()).toBeLessThan(alone.report.cycles);

    await client.ask({ type: 'speed', speed: 'full' });
    await client.ask({ type: 'resume' });
    expect((await client.first('finished')).report).toEqual(alone.report);
    expect(outputOf(client)).toBe(alone.stdout);
  });

  it('has the machine that its scenario asks for, unless the request chooses', async () => {
    const client = await connected();
    const run = await client.start({ scenario: 'benign-dekker', paused: true });
    const chosen = await client.start({ scenario: 'benign-dekker', paused: true, pairs: 3 });
    const machineOf = async (id: string) =>
      (await client.first('machine', (each) => each.run === id)).machine;
    expect(await machineOf(run)).toMatchObject({ pairs: 2, memoryModel: 'tso' });
    expect(await machineOf(chosen)).toMatchObject({ pairs: 3, memoryModel: 'tso' });
  });

  it('has an attacker only if it is a scenario', async () => {
    const client = await connected();
    expect(await client.ask({ type: 'start', workload: 'racy', aim: 'follower' })).toMatchObject({
      code: 'invalid',
      message: expect.stringContaining('are for a scenario'),
    });
  });

  it('takes input from a client', async () => {
    const client = await connected();
    await client.start({ workload: 'greeter' });
    await client.ask({ type: 'input', data: Buffer.from('Grace\n'), end: true });
    await client.first('finished');
    expect(outputOf(client)).toBe('Hello, Grace!\nGoodbye.\n');
  });

  it('runs beside another, and stops on request', async () => {
    const client = await connected();
    const waiting = await client.start({ workload: 'greeter' });
    const quick = await client.start({ scenario: 'benign-greeting' });
    expect((await client.first('finished')).run).toBe(quick);

    await client.ask({ type: 'stop', run: waiting });
    expect((await client.first('finished', ({ run }) => run === waiting)).report.outcome).toBe('interrupted');
    expect(await client.ask({ type: 'pause', run: waiting })).toMatchObject({ code: 'wrong-state' });
  });
});

describe('a late client', () => {
  it('gets a snapshot, and by the end has the same picture as the server', async () => {
    const server = await testServer();
    const [starter, late] = [await PlainClient.open(server), await PlainClient.open(server)];
    const run = await starter.start({ scenario: 'race-overflow', paused: true });
    await starter.ask({ type: 'step', cycles: 30_000 });
    await starter.first('counters', ({ counters }) => counters.cycles >= 30_000);

    await late.ask({ type: 'subscribe', run });
    const snapshot = await late.first('snapshot');
    expect(snapshot.counters?.cycles).toBeGreaterThanOrEqual(30_000);
    await late.ask({ type: 'resume', run });
    await late.first('finished');

    const events = late.frames.filter(isRunEvent);
    expect(events[0].seq).toBe(snapshot.seq + 1);
    await starter.ask({ type: 'subscribe', run });
    const picture = events.reduce<RunPicture>(applyEvent, snapshot);
    expect(picture).toEqual(starter.all('snapshot').at(-1));
    expect(picture.detection?.scenario).toBe('race-overflow');
  });
});

describe('the catalog', () => {
  it('lists scenarios, workloads and runs, and no host path', async () => {
    const client = await connected();
    const run = await client.start({ workload: 'fft', paused: true });
    client.send({ type: 'list' });
    const catalog = await client.first('catalog');
    await client.paused();

    expect(catalog.scenarios[0]).toMatchObject({ name: 'stack-smash', benign: false });
    expect(catalog.workloads.map(({ name }) => name)).toEqual(expect.arrayContaining(['racy', 'raytrace']));
    expect(catalog.runs).toMatchObject([{ run, subject: { name: 'fft' } }]);
    expect(JSON.stringify(client.frames)).not.toContain(bundledGuest(''));
  });
});
