import { describe, expect, it } from 'vitest';
import { applyEvent, blankPicture } from '../../server/protocol/picture.js';
import { Activity } from '../../server/run/activity.js';
import { Sample } from '../../server/run/sample.js';

describe('a sample', () => {
  it('spreads over the whole stream, and counts the rest', () => {
    const sample = new Sample<number>(4);
    for (let item = 0; item < 1000; item++) if (sample.wants()) sample.add(item);
    expect(sample.take()).toEqual({ items: [0, 256, 512, 768], omitted: 996 });
    expect(sample.take()).toBeUndefined();
  });
});

describe('output', () => {
  const collect = (writes: Uint8Array[]) => {
    const activity = new Activity();
    for (const bytes of writes) activity.probe.output!({ stream: 'stdout', bytes });
    return activity.take().find((news) => news.type === 'output')!;
  };

  it('keeps a character whole that was written a byte at a time', () => {
    expect(collect([...Buffer.from('€')].map((byte) => Uint8Array.of(byte))).chunks[0].text).toBe('€');
  });

  it('keeps the end of a flood, and counts the rest', () => {
    const { chunks, omitted } = collect([...Array(1000).fill(Buffer.alloc(1000, 'x')), Buffer.from('end')]);
    expect(chunks[0].text).toMatch(/^x{1,16384}end$/);
    expect(chunks[0].text.length + omitted).toBe(1_000_003);
  });
});

describe('a picture', () => {
  it('stays small over a long run, and still covers all of it', () => {
    let picture = blankPicture(
      'r',
      { kind: 'program', name: '', origin: 'shell', takesInput: false },
      'full',
    );
    for (let seq = 1; seq <= 1000; seq++) {
      const items = Array.from({ length: 50 }, (_, at) => ({
        cycle: seq * 50 + at,
        pair: 0,
        cause: 'mapping' as const,
      }));
      picture = applyEvent(picture, { type: 'rendezvous', run: 'r', seq, items, omitted: 1 });
    }
    const { items, omitted } = picture.rendezvous;
    expect(items.length).toBeLessThanOrEqual(600);
    expect(items.length + omitted).toBe(51_000);
    expect(new Set(items.map(({ cycle }) => Math.floor(cycle / 5005))).size).toBe(10);
  });
});
