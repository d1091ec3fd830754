/** What is not GDB, or is a GDB that goes away, does the replay no harm. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Random } from '../../src/common/random.js';
import { bundledGuest, record } from '../../src/index.js';
import { expectRefusal } from '../cli/support.js';
import { drem, scratchFolder } from '../support/guest.js';
import { serve } from './support.js';

const framed = (text: string) =>
  `$${text}#${(Buffer.from(text, 'latin1').reduce((sum, byte) => sum + byte, 0) % 256).toString(16).padStart(2, '0')}`;
const hex = (text: string) => Buffer.from(text).toString('hex');

async function client(port: number) {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  let received = '';
  socket.on('data', (text) => (received += text));
  return {
    socket,
    /** Sends raw text, and gives all that comes up to a match. */
    async until(text: string, pattern: RegExp) {
      received = '';
      socket.write(text, 'latin1');
      while (!pattern.test(received)) await once(socket, 'data');
      return received;
    },
    async ask(packet: string) {
      return /\$(.*)#..$/s.exec(await this.until(framed(packet), /#..$/))![1];
    },
  };
}

describe('the remote protocol', () => {
  const recording = join(scratchFolder(), 'lu.drem');
  beforeAll(() => record({ program: bundledGuest('lu'), args: ['96', '2'], output: recording }));

  it('refuses malformed packets, and then answers as before', async () => {
    const gdb = await client((await serve(['replay', '--gdb', '0', recording])).port);
    const registers = await gdb.ask('g');
    expect(await gdb.until('$g#00', /./)).toBe('-');
    expect(await gdb.until(framed('q'.repeat(200_000)), /./)).toBe('-');
    for (const unknown of [
      '',
      'm',
      'mzz,1',
      'm-1,4',
      'Z9,0,0',
      'qXfer:constructor:read::0,1',
      'vFile:readlink:2f',
    ])
      expect(await gdb.ask(unknown)).toBe('');
    for (const bad of [
      'm0,8',
      'mffffffffffffffff,ffffffffffffffff',
      'pffff',
      'T5',
      'vCont;x',
      'G00',
      'M0,1:00',
    ])
      expect(await gdb.ask(bad)).toMatch(/^E/);
    expect(await gdb.ask(`vFile:open:${hex(recording)},0,0`)).toBe('F-1,2');
    expect(await gdb.ask(`vFile:open:${hex('/lu')},1,0`)).toBe('F-1,1e');

    const random = new Random(1, 'packets');
    const heads = [
      'm',
      'p',
      'Z0,',
      'z2,',
      'Hg',
      'T',
      'qRcmd,',
      'qXfer:auxv:read::',
      'vFile:pread:',
      'vFile:open:',
      'QPassSignals:',
    ];
    const junk = () =>
      Array.from({ length: random.below(12) }, () => '0f19,-.p:;\xff'[random.below(11)]).join('');
    const packets = Array.from({ length: 2000 }, () => framed(heads[random.below(heads.length)] + junk()));
    await gdb.until(packets.join('') + framed('?'), /\$T05thread[^$]*$/);
    expect(await gdb.ask('g')).toBe(registers);
  });

  it.each([
    ['a replay', ['replay', '--gdb', '0', recording], 'T05thread:3e8;replaylog:end;'],
    ['a live run', ['run', '-g', '0', bundledGuest('lu'), '96', '2'], 'W00'],
  ])('interrupts %s, and keeps it for the next GDB when one disconnects', async (_, args, last) => {
    const { port, ended } = await serve(args);
    const first = await client(port);
    await first.ask('?');
    expect(await first.until(`${framed('c')}\x03`, /#..$/)).toContain('$T02');
    const registers = await first.ask('g');
    first.socket.end('$m10');
    await once(first.socket, 'close');

    const second = await client(port);
    await second.ask('?');
    expect(await second.ask('g')).toBe(registers);
    expect(await second.until(framed('c'), /\$[TW].*#..$/)).toContain(last);
    second.socket.write(framed('D'));
    const { status, stdout } = await ended;
    expect({ status, stdout }).toEqual({ status: 0, stdout: drem(['replay', recording]).stdout });
  });

  it('refuses a port that is taken or is no port', async () => {
    const { port } = await serve(['replay', '--gdb', '0', recording]);
    expectRefusal(drem(['run', '-g', `${port}`, bundledGuest('hello')]), /another program is using it/);
    expectRefusal(drem(['replay', '--gdb', '70000', recording]), /from 0 to 65535/);
  });
});
