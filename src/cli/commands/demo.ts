/** `drem demo`: the idea in four real runs. */
import type { Command } from 'commander';
import type { Verdict } from '../../attacks/scenario.js';
import { bundledGuest } from '../../common/package-files.js';
import type { Mode } from '../../chip/chip.js';
import type { Report } from '../../machine/report/report.js';
import { run } from '../../machine/run.js';
import { showRun } from '../text/showcase.js';
import { describeEnding, describeFigures } from '../text/summary.js';
import { print } from '../terminal.js';

interface Performance {
  readonly report: Report;
  readonly output: string;
  readonly asExpected: boolean;
}

interface Act {
  readonly title: string;
  readonly explanation: string;
  readonly perform: () => Promise<Performance>;
  readonly verdict: string;
  readonly good: boolean;
}

async function race(mode: Mode, expected: (report: Report) => boolean): Promise<Performance> {
  const chunks: Buffer[] = [];
  const stdout = (bytes: Uint8Array): void => void chunks.push(Buffer.from(bytes));
  const report = await run({ program: bundledGuest('racy'), mode, stdout });
  return { report, output: Buffer.concat(chunks).toString(), asExpected: expected(report) };
}

async function script(): Promise<Act[]> {
  const { runAttack } = await import('../../attacks/attack.js');
  const { bundledScenario } = await import('../../attacks/bundled.js');
  const stackSmash = bundledScenario('stack-smash');
  const attack = async (mode: Mode, expected: Verdict): Promise<Performance> => {
    const result = await runAttack(stackSmash, { mode });
    return { ...result, asExpected: result.verdict === expected };
  };
  return [
    {
      title: 'A racy program, run twice without race replay',
      explanation: 'Four threads share a counter and a lock. Each replica resolves their races its own way.',
      perform: () => race('unordered', ({ outcome }) => outcome === 'diverged'),
      verdict: 'A false alarm: nobody attacked it.',
      good: false,
    },
    {
      title: 'The same program under DREM',
      explanation:
        'Leader cores record the order of the races from cache coherence, and followers replay it.',
      perform: () => race('drem', ({ exitCode }) => exitCode === 0),
      verdict: 'No alarm: both replicas took the same path.',
      good: true,
    },
    {
      title: 'A stack overflow against a single replica',
      explanation: stackSmash.explanation[0],
      perform: () => attack('single', 'succeeded'),
      verdict: 'The attacker took control.',
      good: false,
    },
    {
      title: 'The same input under DREM',
      explanation: stackSmash.explanation[1],
      perform: () => attack('drem', 'stopped'),
      verdict: 'Stopped: secret() printed nothing.',
      good: true,
    },
  ];
}

async function present(act: Act, number: number): Promise<void> {
  print();
  print(`${number}. ${act.title}`, 'bold');
  print(`   ${act.explanation}`);
  const { report, output, asExpected } = await act.perform();
  showRun(output, [...describeEnding(report), ...describeFigures(report)]);
  if (!asExpected) throw new Error(`Run ${number} of the demo did not go as it should`);
  print(`   => ${act.verdict}`, act.good ? 'green' : 'red');
}

export function addDemoCommand(parent: Command): void {
  parent
    .command('demo')
    .description('show in four runs what DREM does; needs nothing but Node')
    .addHelpText('after', '\nExample:\n  drem demo')
    .action(async () => {
      print('drem runs a program as two replicas at different addresses, and stops it when they disagree.');
      for (const [index, act] of (await script()).entries()) await present(act, index + 1);
      print();
      print('See more attacks, and those that get through: npx drem attack list');
      print('Try your own threaded C program: npx drem run --pairs 8 prog.c');
    });
}
