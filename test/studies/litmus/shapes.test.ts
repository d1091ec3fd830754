/** The classic shapes. Verdicts are those of the ISA manual's Ztso chapter, and of Sewell and others' x86-TSO. */
import { expect, it } from 'vitest';
import { runLitmus } from '../../../src/studies/litmus/litmus.js';
import { parseLitmus } from '../../../src/studies/litmus/parser.js';
import { litmus, storeBuffering } from './support.js';

const shape = (threads: string[], condition: string) => litmus('shape', threads, `exists (${condition})`);

const SHAPES: [name: string, underTso: string, text: string][] = [
  ['store buffering', 'Sometimes', storeBuffering('nop')],
  ['store buffering with one fence', 'Sometimes', storeBuffering('nop', 'fence rw,rw')],
  ['store buffering with fence.tso', 'Sometimes', storeBuffering('fence.tso')],
  ['store buffering with fences that order only stores', 'Sometimes', storeBuffering('fence rw,w')],
  ['store buffering with fences that order only loads', 'Sometimes', storeBuffering('fence r,rw')],
  ['store buffering with full fences', 'Never', storeBuffering('fence rw,rw')],
  ['store buffering with store-to-load fences', 'Never', storeBuffering('fence w,r')],
  ['store buffering with AMOs', 'Never', storeBuffering('amoor.w x0,x0,(x6)')],
  [
    'store buffering in which each thread first reads its own store',
    'Sometimes',
    shape(
      ['sw x1,0(x6); lw x4,0(x6); lw x5,0(x7)', 'sw x1,0(x7); lw x4,0(x7); lw x5,0(x6)'],
      '0:x4=1 /\\ 0:x5=0 /\\ 1:x4=1 /\\ 1:x5=0',
    ),
  ],
  [
    'a forwarded store that commits last',
    'Sometimes',
    shape(['sw x1,0(x6); lw x4,0(x6); lw x5,0(x7)', 'sw x2,0(x7); sw x2,0(x6)'], '0:x4=1 /\\ 0:x5=0 /\\ x=1'),
  ],
  ['R', 'Sometimes', shape(['sw x1,0(x6); sw x1,0(x7)', 'sw x2,0(x7); lw x5,0(x6)'], 'y=2 /\\ 1:x5=0')],
  [
    'message passing',
    'Never',
    shape(['sw x1,0(x6); sw x1,0(x7)', 'lw x4,0(x7); lw x5,0(x6)'], '1:x4=1 /\\ 1:x5=0'),
  ],
  [
    'load buffering',
    'Never',
    shape(['lw x5,0(x6); sw x1,0(x7)', 'lw x5,0(x7); sw x1,0(x6)'], '0:x5=1 /\\ 1:x5=1'),
  ],
  ['2+2W', 'Never', shape(['sw x2,0(x6); sw x1,0(x7)', 'sw x2,0(x7); sw x1,0(x6)'], 'x=2 /\\ y=2')],
  [
    'independent reads of independent writes',
    'Never',
    shape(
      ['sw x1,0(x6)', 'sw x1,0(x7)', 'lw x4,0(x6); lw x5,0(x7)', 'lw x4,0(x7); lw x5,0(x6)'],
      '2:x4=1 /\\ 2:x5=0 /\\ 3:x4=1 /\\ 3:x5=0',
    ),
  ],
  [
    'two successful sc from one value',
    'Never',
    shape(Array(2).fill('lr.w x4,0(x6); sc.w x5,x1,0(x6)'), '0:x4=0 /\\ 0:x5=0 /\\ 1:x4=0 /\\ 1:x5=0'),
  ],
];

it.each(SHAPES)('%s is never seen under SC, and under TSO: %s', (_, underTso, text) => {
  const test = parseLitmus(text, 'shape.litmus');
  expect(runLitmus(test, { runs: 400 }).observation).toBe('Never');
  expect(runLitmus(test, { runs: 400, memoryModel: 'tso', mode: 'drem' }).observation).toBe(underTso);
});
