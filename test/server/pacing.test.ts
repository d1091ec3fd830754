/** A run's clock, which moves evenly though the cores move in turns. */
import { expect, it, onTestFinished, vi } from 'vitest';
import type { RunNews } from '../../server/protocol/events.js';
import { Broadcast } from '../../server/run/broadcast.js';
import { conclude } from '../../server/run/conclusion.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { run } from '../../src/index.js';
import { eventually } from './support.js';

const options = { program: bundledGuest('greeter'), stdin: Buffer.from('Ada\n'), stdout() {} };

function broadcast(speed: number) {
  const news: RunNews[] = [];
  const made = new Broadcast({ options, speed, tell: (each) => news.push(each), conclude });
  onTestFinished(() => (made.stop(), made.done));
  return { made, news, counters: () => news.filter((each) => each.type === 'counters') };
}

it('moves by a tenth of the speed at each tick, to the very end', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const { made, news, counters } = broadcast(1000);
  made.control({ type: 'resume' });
  while (news.at(-1)?.type !== 'finished') {
    made.control({ type: 'heard' });
    vi.advanceTimersByTime(100);
    await new Promise(setImmediate);
  }
  const longestStride = (cycles: number[]) =>
    Math.max(...cycles.slice(1).map((cycle, index) => cycle - cycles[index]));
  expect(longestStride(counters().map(({ clock }) => clock!))).toBe(100);
  expect(longestStride(counters().map((each) => each.counters.cycles))).toBeGreaterThan(1000);
  expect(counters().at(-1)!.clock).toBe((await run(options)).cycles);
});

it.each([[{ type: 'step', cycles: 1, exact: true }], [{ type: 'stop' }]] as const)(
  'stays paused one cycle short of the end, until %o',
  async (control) => {
    const alone = await run(options);
    const { made, news, counters } = broadcast(1000);
    made.control({ type: 'step', cycles: alone.cycles - 1, exact: true });
    await eventually(() => {
      made.control({ type: 'heard' });
      return counters().at(-1)?.clock === alone.cycles - 1;
    });
    expect(news.at(-1)).toMatchObject({ type: 'state', state: 'paused' });
    made.control(control);
    await made.done;
    expect(news.at(-1)).toMatchObject({ type: 'finished', report: alone });
  },
);
