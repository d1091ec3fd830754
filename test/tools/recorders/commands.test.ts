import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { bundledGuest } from '../../../src/common/package-files.js';
import { record } from '../../../src/tools/recorders/record.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { elfFromAssembly } from '../../support/elf.js';
import { CLI, drem, scratchFolder } from '../../support/guest.js';
import { syscall } from '../../support/linux.js';

const cwd = scratchFolder();
const at = (name: string) => join(cwd, name);

describe('drem record, replay and log', () => {
  let recorded: ReturnType<typeof drem>;
  beforeAll(() => {
    copyFileSync(bundledGuest('racy'), at('racy'));
    recorded = drem(['record', '-o', 'race.drem', '--seed', '5', '--report', 'a.json', './racy', '2'], {
      cwd,
    });
  });

  it('replay prints what the run printed, from any folder, and writes the same report', () => {
    expect(recorded).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/wrote race\.drem: .* per thousand/),
    });
    const replayed = drem(['replay', '--report', at('b.json'), at('race.drem')]);
    expect(replayed).toMatchObject({ status: 0, stdout: recorded.stdout });
    const [a, b] = ['a.json', 'b.json'].map((name) => JSON.parse(readFileSync(at(name), 'utf8')));
    expect(b).toEqual(a);
  });

  it('log shows the program, the recorder and the streams', () => {
    const { status, stdout } = drem(['log', 'race.drem'], { cwd });
    expect(status).toBe(0);
    for (const part of [
      /command +\.\/racy 2/,
      /SHA-256 \w{64}/,
      /coreracer:readBits=1024/,
      /endCauses: /,
      /log\/chunks/,
    ])
      expect(stdout).toMatch(part);
  });

  it('a changed program gets status 125 and the cause, and one that has moved can be named', async () => {
    renameSync(at('racy'), at('moved'));
    const recording = at('race.drem');
    await expect(replay({ recording })).rejects.toThrow(/Cannot read the recorded program .* with --program/);
    await replay({ recording, program: at('moved') });
    copyFileSync(at('moved'), at('racy'));
    appendFileSync(at('racy'), 'x');
    expect(drem(['replay', recording])).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringMatching(
        /^drem: error: The program .*racy has changed since it was recorded\. .*\n$/,
      ),
    });
  });
});

describe('the destination', () => {
  it('is left as it was when the run is interrupted, and what was recorded goes beside it', async () => {
    writeFileSync(at('good.drem'), 'earlier');
    const source = `_start: ${syscall('write', 1, 'text', 5)}; ${syscall('read', 0, 'text', 1)}\n.data\ntext: .ascii "ready"`;
    writeFileSync(at('waits'), elfFromAssembly(source));
    const child = spawn(process.execPath, [CLI, 'record', '-o', 'good.drem', './waits'], { cwd });
    await once(child.stdout, 'data');
    child.kill('SIGINT');
    expect((await once(child, 'exit'))[0]).toBe(130);
    expect(readFileSync(at('good.drem'), 'utf8')).toBe('earlier');
    let text = '';
    const { report } = await replay({
      recording: at('good.drem.interrupted'),
      stdout: (bytes) => void (text += Buffer.from(bytes)),
    });
    expect([report.outcome, text]).toEqual(['interrupted', 'ready']);
  });

  it('is refused if it is the program, a folder or nowhere, and a refused run leaves nothing behind', async () => {
    const program = at('hello');
    copyFileSync(bundledGuest('hello'), program);
    await expect(record({ program, output: program })).rejects.toThrow('it is the program');
    await expect(record({ program, output: cwd })).rejects.toThrow('it is a directory');
    await expect(record({ program, output: at('no/such') })).rejects.toThrow('it does not exist');
    await expect(record({ program, output: at('never'), pairs: 99 })).rejects.toThrow('number of pairs');
    expect(readdirSync(cwd).filter((name) => /tmp|never/.test(name))).toEqual([]);
  });
});
