/**
 * The part of the memory benchmark that looks for leaks. It runs a program under one checker, or under `none`,
 * and prints as JSON the megabytes that are still live at each of some instruction counts.
 *
 *   node --expose-gc perf/live-memory.js CHECKER COUNT,COUNT... PROGRAM ARGS...
 */
import { checkers, run } from '../dist/src/index.js';

const [checker, counts, program, ...args] = process.argv.slice(2);
const milestones = counts.split(',').map(Number);

/** Array buffers that one collection finds dead are not given back until the next. */
function liveMegabytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}

const samples = [];
let retired = 0;
await run({
  program,
  args,
  mode: 'single',
  engine: 'interpreter',
  maxInstructions: milestones.at(-1),
  tools: checker === 'none' ? [] : checkers(checker),
  probes: [
    {
      retire() {
        if (++retired === milestones[samples.length]) samples.push(liveMegabytes());
      },
    },
  ],
});
console.log(JSON.stringify(samples));
