/** Standard input and output, with producers and consumers of every pace. */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SEEK_SET } from '../../../src/os/files/constants.js';
import { finish, guestFiles, hostFolder, now, reading, writing } from './support.js';

/** Both ends of a host pipe, neither of which blocks. */
function hostPipe() {
  const path = join(hostFolder(), 'fifo');
  execFileSync('mkfifo', [path]);
  const { O_RDONLY, O_WRONLY, O_NONBLOCK } = fs.constants;
  return [fs.openSync(path, O_RDONLY | O_NONBLOCK), fs.openSync(path, O_WRONLY | O_NONBLOCK)];
}

/** The grace period then passes only when a test says so. */
function holdTimers() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
}

describe('standard input', () => {
  it('gives the same reads however the producer cuts its output', async () => {
    holdTimers();
    async function* dribble() {
      for (const piece of ['a', 'bcd', 'ef', 'g']) yield await turn(piece);
    }
    const stdin = guestFiles({ stdin: Readable.from(dribble()) }).descriptors.get(0);
    const log: string[] = [];
    const reads = [];
    for (let i = 0; i < 3; i++) reads.push(await finish(reading(stdin, 5), log));
    expect(reads).toEqual(['abcde', 'fg', '']);
    expect(log).toEqual(['freeze']);
  });

  it('freezes the machine only once for a silent producer', async () => {
    holdTimers();
    const producer = new PassThrough();
    const stdin = guestFiles({ stdin: producer }).descriptors.get(0);
    const log: string[] = [];
    for (const line of ['one', 'two']) {
      const read = finish(reading(stdin), log);
      await vi.runAllTimersAsync();
      await turn();
      producer.write(line);
      expect(await read).toBe(line);
    }
    expect(log).toEqual(['freeze', 'block', 'block']);
  });

  it('leaves the producer alone until the guest reads, and then takes a bounded amount', async () => {
    let producedBytes = 0;
    const endless = new Readable({
      read() {
        producedBytes += 4096;
        this.push(Buffer.alloc(4096));
      },
    });
    const stdin = guestFiles({ stdin: endless }).descriptors.get(0);
    await turn();
    expect(producedBytes).toBe(0);
    await finish(reading(stdin, 1));
    for (let i = 0; i < 20; i++) await turn();
    expect(producedBytes).toBeLessThan(256 * 1024);
  });

  it('reads a host pipe to its end', async () => {
    const [readEnd, writeEnd] = hostPipe();
    fs.writeSync(writeEnd, 'piped');
    fs.closeSync(writeEnd);
    const stdin = guestFiles({ stdin: readEnd }).descriptors.get(0);
    expect([await finish(reading(stdin)), await finish(reading(stdin))]).toEqual(['piped', '']);
  });

  it.runIf(process.platform === 'linux')(
    'seeks in a file, and shares its position with the shell',
    async () => {
      const fd = fs.openSync(join(hostFolder({ input: 'abcdefgh' }), 'input'), 'r');
      fs.readSync(fd, Buffer.alloc(2));
      const { files, descriptors } = guestFiles({ stdin: fd });
      expect(now(reading(descriptors.get(0), 4))).toBe('cdef');
      descriptors.get(0).seek(5, SEEK_SET);
      await files.close();
      expect(fs.readFileSync(fd, 'utf8')).toBe('fgh');
      fs.closeSync(fd);
    },
  );
});

describe('standard output', () => {
  it('waits for a slow stream instead of piling up data', async () => {
    let received = 0;
    const slow = new Writable({
      highWaterMark: 100,
      write(chunk, _, done) {
        received += chunk.length;
        setImmediate(done);
      },
    });
    const { files, descriptors } = guestFiles({ stdout: slow });
    for (let i = 0; i < 50; i++) {
      await finish(writing(descriptors.get(1), 'x'.repeat(30)));
      expect(slow.writableLength).toBeLessThan(100);
    }
    await files.close();
    expect(received).toBe(1500);
    expect(slow.listenerCount('error')).toBe(0);
  });

  it('delivers everything through a full host pipe', async () => {
    const [readEnd, writeEnd] = hostPipe();
    const text = 'abcdefg'.repeat(50_000);
    const call = writing(guestFiles({ stdout: writeEnd }).descriptors.get(1), text);
    const buffer = Buffer.alloc(2 ** 20);
    let received = '';
    for (let done = false; !done;) {
      done = call.next('woken').done ?? false;
      received += buffer.toString('latin1', 0, fs.readSync(readEnd, buffer));
    }
    expect(received).toBe(text);
    for (const fd of [readEnd, writeEnd]) fs.closeSync(fd);
  });

  it('gives EPIPE once the consumer has gone', async () => {
    const [readEnd, writeEnd] = hostPipe();
    fs.closeSync(readEnd);
    const { descriptors } = guestFiles({ stdout: writeEnd, stderr: new PassThrough().destroy() });
    await expect(finish(writing(descriptors.get(1), 'x'))).rejects.toThrow('EPIPE');
    await expect(finish(writing(descriptors.get(2), 'x'))).rejects.toThrow('EPIPE');
    fs.closeSync(writeEnd);
  });
});
