/** The options of `drem bench`. What it does is loaded only when it runs. */
import type { Command } from 'commander';
import { addConfigOptions, numeric, repeated } from '../machine-options.js';
import type { BenchFlags } from './bench-flags.js';

const EXAMPLES = `
A list is like 1,2,4 or 1-16. Run an interrupted command again to resume it.

Examples:
  drem bench --quick --out quick
  drem bench --workloads fft,lu --pairs 16 --sweep iFifo.entries=512,128,32 --out fifo
  drem bench --quick --pairs 4 --modes drem --recorders all --out logs
  drem bench --suite mine.json --executor slurm --out mine

A suite file:
  { "version": 1,
    "workloads": [
      { "name": "solve", "cwd": "solver", "program": "./solve", "args": ["-t", "{threads}"],
        "stdin": "input.txt", "env": { "OMP_NUM_THREADS": "{threads}" } } ] }`;

export function addBenchCommand(parent: Command): void {
  const list = repeated(String);
  const command = parent
    .command('bench')
    .description('measure the overhead of redundant execution, as chapter 6 of the thesis does')
    .option('--out <dir>', 'where results.json, results.csv, index.html and finished jobs go (required)')
    .option('--quick', 'default to --size quick --pairs 1,4,16 --seeds 1')
    .option('--suite <file>', 'measure the programs that this file lists, not the bundled workloads')
    .option('--size <size>', 'of the bundled workloads: quick, standard, large (default: standard)')
    .option('--workloads <list>', 'only these (default: all)', list)
    .option('--modes <list>', '(default: single,redundant,drem)', list)
    .option('--pairs <list>', 'core pairs, and threads (default: 1,2,4,8,16)', list)
    .option('--seeds <list>', '(default: 1-3)', list)
    .option('--sweep <key=list>', 'try several values of a hardware parameter; repeatable', list)
    .option(
      '--recorders <list>',
      'compare race recorders too: names, NAME:key=value, each, all (with variants) or none (default: each, on quick sizes, if the whole bundled suite runs)',
      list,
    );
  addConfigOptions(command)
    .option('--diversity <kind>', 'as for drem run')
    .option('--strict', 'as for drem run, in every mode')
    .option('--memory-model <list>', 'sc, tso, or both (default: sc)', list)
    .option('--executor <name>', 'local, slurm (default: local)')
    .option(
      '--workers <n>',
      'jobs at once (default: one a processor, or as many as Slurm allows)',
      numeric('--workers'),
    )
    .addHelpText('after', EXAMPLES)
    .action(async (flags: BenchFlags) => (await import('./bench-sweep.js')).sweepCommand(flags));
  command
    .command('compare')
    .description('compare the cycles of two sweeps')
    .argument('<a>', 'a results.json, or its folder')
    .argument('<b>')
    .addHelpText('after', '\nExample:\n  drem bench compare before after')
    .action(async (a: string, b: string) => (await import('./bench-compare.js')).compareCommand(a, b));
}
