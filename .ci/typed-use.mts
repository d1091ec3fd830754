// Uses the installed package's types. It is compiled, and never run.
import { record, run, type Diversity, type EngineName, type Input, type Output, type Report } from 'drem';
import { connect, type Client } from 'drem/client';
import { benchmark, bundledSuite, type Results } from 'drem/studies';
import { checkers, ecmon, faults, monitors } from 'drem/tools';

declare const [diversity, engine, stdin, stdout]: [Diversity, EngineName, Input, Output];
const tools = [
  ...monitors('eraser', { name: 'memprofile', top: 5, design: 'val-ser' }),
  ...checkers({ name: 'dvmc', stop: false }),
  ...faults({ name: 'snoop-delay', every: 10, delay: 50 }, { name: 'tlb-flip', field: 'frame' }),
  ecmon({ name: 'speculate', attempts: 2 }),
];
export const report: Promise<Report> = run({ program: 'p', diversity, engine, stdin, stdout, tools });
export const recorded = record({ program: 'p', output: 'o', recorder: { name: 'rtr', variant: 'tr' } });
export const client: Promise<Client> = connect('ws://127.0.0.1:1');
export const results: Promise<Results> = benchmark({ suite: bundledSuite('quick'), folder: 'f' });

// @ts-expect-error There is no such monitor.
monitors({ name: 'memchek' });
// @ts-expect-error The option is another monitor's.
monitors({ name: 'memcheck', top: 5 });
// @ts-expect-error A switch is a boolean.
checkers({ name: 'dvmc', stop: 'off' });
// @ts-expect-error There is no such field.
faults({ name: 'tlb-flip', field: 'colour' });
// @ts-expect-error There is no such variant.
void record({ program: 'p', output: 'o', recorder: { name: 'rtr', variant: 'best' } });
