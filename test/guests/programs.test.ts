/** The small programs, as committed and as built with glibc, under qemu. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { compile } from '../../guests/compile.js';
import { BIN, PROGRAMS } from '../../guests/programs.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC, QEMU, SYSROOT } from '../support/tools.js';
import { runInQemu } from './support.js';

const NM = 'riscv64-linux-gnu-nm';

function startInQemu(args: string[]) {
  const child = spawn(QEMU, ['-L', SYSROOT, ...args]);
  onTestFinished(() => void child.kill());
  return { child, status: once(child, 'close').then(([status]) => status) };
}

describeWith([GCC, QEMU], 'the small programs', () => {
  const glibc = scratchFolder();
  const programs = PROGRAMS.filter(({ folder }) => folder === 'programs');
  beforeAll(() => compile(programs, glibc, 'glibc'));

  describe.each([
    ['our runtime', BIN],
    ['glibc', glibc],
  ])('with %s', (_library, folder) => {
    it('hello prints one line', () => {
      expect(runInQemu(join(folder, 'hello'))).toMatchObject({ status: 0, stdout: 'Hello from RISC-V!\n' });
    });

    it('greeter greets a name that fits', () => {
      const result = runInQemu(join(folder, 'greeter'), [], 'Ada\n');
      expect(result).toMatchObject({ status: 0, stdout: 'Hello, Ada!\nGoodbye.\n' });
    });

    it('racy loses no increment when alone', () => {
      expect(runInQemu(join(folder, 'racy'), [1]).stdout).toBe(
        '1 threads counted to 4800 of 4800\ntimes each saw the counter move: 0\norder at the lock: 0 0 0 0\n',
      );
    });

    it('racy gives each of its four threads four turns at the lock', () => {
      const turns = runInQemu(join(folder, 'racy')).stdout.split('order at the lock: ')[1].trim().split(' ');
      expect(turns.sort().join('')).toBe('0000111122223333');
    });

    it.each([['racy', '17'], ['racy', '2x'], ['server'], ['server', '65536'], ['server', '0', '0']])(
      '%s refuses bad arguments (%#)',
      (name, ...args) => {
        const result = runInQemu(join(folder, name), args);
        expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(`usage: ${name}`) });
      },
    );

    it('server numbers concurrent requests, rejects a truncated one, and stops at its limit', async () => {
      const REQUESTS = 12;
      const { child, status } = startInQemu([join(folder, 'server'), '0', String(REQUESTS + 1)]);
      const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
      const port = Number(/^listening on 127\.0\.0\.1:(\d+)$/.exec((await lines.next()).value)![1]);
      const ask = (request: string) => text(connect(port, '127.0.0.1').end(request));

      expect(await ask('GET / HTT')).toMatch(/^HTTP\/1.1 400 /);
      const replies = await Promise.all(
        Array.from({ length: REQUESTS }, () => ask('GET / HTTP/1.1\r\n\r\n')),
      );
      const numbers = replies.map((reply) => {
        const [head, body] = reply.split('\r\n\r\n');
        expect(head).toMatch(new RegExp(`^HTTP/1.1 200 OK\r\n.*Content-Length: ${body.length}\r\n`, 's'));
        return Number(/^request (\d+), served by worker [0-2]\n$/.exec(body)![1]);
      });
      expect(numbers.sort((a, b) => a - b)).toEqual(replies.map((_, index) => index + 1));
      expect((await lines.next()).value).toBe(`served ${REQUESTS} requests`);
      expect(await status).toBe(0);
    });
  });
});

describeWith([NM, QEMU], "greeter's flaw", () => {
  it('puts the return address 40 bytes into the name', async () => {
    const greeter = join(BIN, 'greeter');
    const symbols = execFileSync(NM, [greeter], { encoding: 'utf8' });
    const addressOf = (name: string) =>
      BigInt(`0x${new RegExp(`^(\\w+) T ${name}$`, 'm').exec(symbols)![1]}`);

    // qemu logs where it loaded the program before the program reads anything.
    const { child, status } = startInQemu(['-d', 'page', greeter]);
    const output = text(child.stdout);
    for await (const line of createInterface(child.stderr)) {
      const entry = /^entry +(0x\w+)/.exec(line);
      if (!entry) continue;
      const name = Buffer.alloc(48, 'A');
      name.writeBigUInt64LE(BigInt(entry[1]) - addressOf('_start') + addressOf('secret'), 40);
      child.stdin.end(name);
    }
    expect(await output).toBe(`Hello, ${'A'.repeat(32)}!\nsecret() was reached\n`);
    expect(await status).toBe(42);
  });
});
