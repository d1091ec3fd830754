/** What each task of a Slurm array runs. Its arguments are a file of orders, and which to carry out. */
import { readFileSync } from 'node:fs';
import type { Order } from './order.js';
import carryOut from './worker.js';

const [file, index] = process.argv.slice(2);
try {
  await carryOut((JSON.parse(readFileSync(file, 'utf8')) as Order[])[Number(index)]);
} catch (error) {
  console.error(error instanceof Error ? error.message : String(error));
  process.exitCode = 1;
}
