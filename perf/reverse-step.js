/**
 * Times reverse steps in a long recording: node perf/reverse-step.js [INSTRUCTIONS]
 * It records four threads of `lu`, plays to the end as `continue` does, and steps back from places all over the run.
 */
import { join } from 'node:path';
import { grouped, parseNumber } from '../dist/src/common/text.js';
import { ReplayTarget } from '../dist/src/debugger/gdb/replay-target.js';
import { Traps } from '../dist/src/debugger/gdb/traps.js';
import { Timeline } from '../dist/src/debugger/timeline/timeline.js';
import { bundledGuest, record } from '../dist/src/index.js';
import { fail, scratch, verdict } from './stopwatch.js';

const maxInstructions = parseNumber('The number of instructions', process.argv[2] ?? '1e9');
const [PLACES, STEPS_AT_EACH, TARGET_SECONDS] = [12, 5, 1];

/** Processor time means the same on a busy machine. It counts the garbage collector's threads too. */
async function timed(action) {
  const [cpu, began] = [process.cpuUsage(), performance.now()];
  await action();
  const { user, system } = process.cpuUsage(cpu);
  return { processor: (user + system) / 1e6, wall: (performance.now() - began) / 1000 };
}

const recording = join(scratch, 'long.drem');
const program = bundledGuest('lu');
const { report } = await record({
  program,
  args: ['1024', '4'],
  pairs: 4,
  maxInstructions,
  output: recording,
});
if (report.instructions.leader < maxInstructions)
  fail(`lu ended after ${grouped(report.instructions.leader)} instructions.`);

const timeline = Timeline.open({ recording });
const target = new ReplayTarget(timeline, () => []);
const resume = (how) => new Promise((resolve) => target.resume({ ...how, traps: new Traps() }, resolve));
const first = await timed(() => resume({ isBackward: false }));
const { count, sizeBytes } = timeline.checkpoints;
console.log(
  `${grouped(timeline.instructions)} instructions took ${first.processor.toFixed(0)} s of processor time to play.`,
);
console.log(`${grouped(count)} checkpoints hold ${grouped(sizeBytes / 2 ** 20)} MiB.`);

const [end, seeks, steps] = [timeline.instructions, [], []];
for (let place = 0; place < PLACES; place++) {
  if (place > 0)
    seeks.push(await timed(() => target.seek(Math.floor(end * (1 - place / PLACES)) + 7919 * place)));
  for (let step = 0; step < STEPS_AT_EACH; step++) {
    const { time } = timeline;
    steps.push(await timed(() => resume({ isBackward: true, stepping: target.stop.thread })));
    if (timeline.time >= time) fail('A reverse step did not go back.');
  }
}
const worst = (times, clock) => Math.max(...times.map((each) => each[clock]));
for (const [name, times] of Object.entries({ 'reverse step': steps, seek: seeks })) {
  const median = times.map(({ processor }) => processor).sort((a, b) => a - b)[times.length >> 1];
  const seconds = [median, worst(times, 'processor'), worst(times, 'wall')].map((each) => each.toFixed(3));
  console.log(
    `${name}: median ${seconds[0]} s and worst ${seconds[1]} s of processor time; worst ${seconds[2]} s on the clock`,
  );
}
console.log(`Peak memory: ${grouped(process.resourceUsage().maxRSS / 1024)} MiB.`);
console.log(`Seconds for a reverse step, ${verdict(worst(steps, 'processor'), TARGET_SECONDS)}`);
await timeline.close();
