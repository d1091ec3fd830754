// Runs a racy program with and without race replay. Pass the path of your own executable to try that instead.
import { bundledGuest, run } from 'drem';

const program = process.argv[2] ?? bundledGuest('racy');

for (const mode of ['unordered', 'drem']) {
  const { outcome, divergence, races } = await run({ program, mode, pairs: 4, stdout: process.stdout });
  const detail = divergence ? `in ${divergence.at.symbol}` : `after ${races.dependencies} dependencies`;
  console.log(`${mode}: ${outcome} ${detail}`);
}
