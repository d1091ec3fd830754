// Follows a run's events with a probe: which cache lines do the leader cores fight over?
import { bundledGuest, start } from 'drem';

const losses = new Map();
const probe = {
  snoop({ replica, line, to }) {
    if (replica === 'leader' && to === 'I') losses.set(line, (losses.get(line) ?? 0) + 1);
  },
  threadCreated: ({ thread, cycle }) => console.log(`thread ${thread} starts at cycle ${cycle}`),
};

const run = start({ program: bundledGuest('racy'), probes: [probe] });
run.onState((state) => console.log(`the run is ${state}`));
await run.report;

for (const [line, count] of [...losses].sort(([, a], [, b]) => b - a).slice(0, 3)) {
  console.log(`line 0x${line.toString(16)} was invalidated ${count} times`);
}
