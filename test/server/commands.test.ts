import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { drem, scratchFolder } from '../support/guest.js';
import { writeHostileGuest } from './hostile-guest.js';
import { eventually, launch, PlainClient, testServer, TOKEN } from './support.js';

const folder = scratchFolder();
const framesIn = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('drem serve', () => {
  it('prints an address that drem watch can use, and stops on a signal', async () => {
    const server = launch('serve', '--port', '0');
    const { status, stdout } = await launch('watch', '--start', 'stack-smash', await server.url()).ended;
    expect(stdout).toMatch(
      /divergence +In greet.*the return address.*\n.*attack +detected: stack-smash\n.*finished/,
    );
    expect(status).toBe(123);
    server.child.kill('SIGINT');
    expect((await server.ended).status).toBe(0);
  });

  it('explains a port in use, and results that are not there', async () => {
    const { port } = await testServer();
    expect(await launch('serve', '--port', `${port}`).ended).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/^drem: error: Cannot listen on port \d+ .*already in use.*\n$/),
    });
    expect(await launch('serve', '--port', '0', '--results', folder).ended).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('results.json'),
    });
  });
});

describe('drem watch', () => {
  it('says why it cannot connect', async () => {
    const server = await testServer();
    const complaint = async (url: string) => (await launch('watch', url).ended).stderr;
    expect(await complaint('dashboard')).toContain('is not the address of a server');
    expect(await complaint(`${server.url}x`)).toContain('The token is missing or wrong');
  });

  it('with --reconnect, carries on after a restart', async () => {
    const old = await testServer();
    await (await PlainClient.open(old)).start({ workload: 'greeter' });
    const { seen } = launch('watch', '--reconnect', old.url);
    await eventually(() => seen.stdout.includes('greeter'));
    await old.close();
    await testServer({ port: old.port });
    await eventually(() => seen.stdout.includes('the server was restarted'));
    expect(seen.stderr).toContain('The server has shut down');
  });

  it.each([[[]], [['--json']]])(
    'keeps a guest from driving the terminal, with the flags %j',
    async (flags) => {
      const run = launch('run', '--serve', writeHostileGuest(folder));
      const { stdout } = await launch('watch', ...flags, await run.url()).ended;
      expect(stdout).toMatch(/\\(x|u00)1b\[2J/);
      expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    },
  );
});

describe('--serve', () => {
  it('shows a run from the shell, which gives the same output and report as without it', async () => {
    const [plainReport, servedReport] = [join(folder, 'plain.json'), join(folder, 'served.json')];
    const plain = drem(['run', '--report', plainReport, bundledGuest('racy')]);
    const served = launch('run', '--serve', '--report', servedReport, bundledGuest('racy'));
    const frames = framesIn((await launch('watch', '--json', await served.url()).ended).stdout);

    expect(await served.ended).toMatchObject({ status: 0, stdout: plain.stdout });
    expect(readFileSync(servedReport, 'utf8')).toBe(readFileSync(plainReport, 'utf8'));
    expect(frames.at(-1)).toMatchObject({
      type: 'finished',
      report: JSON.parse(readFileSync(plainReport, 'utf8')),
    });
    expect(frames.flatMap(({ chunks = [] }) => chunks.map(({ text }) => text)).join('')).toBe(plain.stdout);
  });

  it('shows both runs of an attack', async () => {
    const attack = launch('attack', 'run', '--serve-token', TOKEN, 'stack-smash');
    const client = await PlainClient.open({ port: Number(new URL(await attack.url()).port) });
    client.socket.on('message', () => {
      const frame = client.frames.at(-1);
      if (frame?.type === 'snapshot') client.send({ type: 'speed', run: frame.run, speed: 'full' });
    });
    client.send({ type: 'subscribe' });
    expect(await client.closed).toBe(1001);
    expect(client.all('finished').map(({ verdict }) => verdict.kind)).toEqual([
      'attack-succeeded',
      'attack-stopped',
    ]);
    expect((await attack.ended).status).toBe(0);
  });
});
