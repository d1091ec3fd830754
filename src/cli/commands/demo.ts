/** `drem demo`: the idea in four real runs. */
import type { Command } from 'commander';
import { bundledGuest } from '../../common/package-files.js';
import { printable } from '../../common/text.js';
import type { RunOptions } from '../../machine/options.js';
import type { Report } from '../../machine/report/report.js';
import { run } from '../../machine/run.js';
import { readElf } from '../../os/loader/elf.js';
import { SymbolTable } from '../../os/loader/symbols.js';
import { describeEnding, describeFigures } from '../summary.js';
import { paint, type Style } from '../terminal.js';

/** From guests/programs/greeter.c: how far its buffer is from the saved return address, and what `secret` exits with. */
const RETURN_ADDRESS_OFFSET = 40;
const SECRET_STATUS = 42;

interface Act {
  readonly title: string;
  readonly explanation: string;
  readonly options: RunOptions;
  readonly expected: (report: Report) => boolean;
  readonly verdict: string;
  readonly good: boolean;
}

const print = (text = '', style?: Style): void =>
  console.log(style ? paint(style, text, process.stdout) : text);

/** Input that overflows `greeter`'s buffer, built from the leader's layout, as an attacker who knew it would. */
async function overflow(greeter: string): Promise<Buffer> {
  const { layout } = await run({ program: greeter, mode: 'single' });
  const secret = new SymbolTable(readElf(greeter)).named('secret')?.address ?? 0;
  const input = Buffer.alloc(RETURN_ADDRESS_OFFSET + 8, 'A');
  input.writeBigUInt64LE(BigInt(layout.leader.image) + BigInt(secret), RETURN_ADDRESS_OFFSET);
  return input;
}

async function script(): Promise<Act[]> {
  const [racy, greeter] = [bundledGuest('racy'), bundledGuest('greeter')];
  const stdin = await overflow(greeter);
  return [
    {
      title: 'A racy program, run twice without race replay',
      explanation: 'Four threads share a counter and a lock. Each replica resolves their races its own way.',
      options: { program: racy, mode: 'unordered' },
      expected: ({ outcome }) => outcome === 'diverged',
      verdict: 'A false alarm: nobody attacked it.',
      good: false,
    },
    {
      title: 'The same program under DREM',
      explanation:
        'Leader cores record the order of the races from cache coherence, and followers replay it.',
      options: { program: racy, mode: 'drem' },
      expected: ({ exitCode }) => exitCode === 0,
      verdict: 'No alarm: both replicas took the same path.',
      good: true,
    },
    {
      title: 'A stack overflow against a single replica',
      explanation:
        'A name too long for its buffer replaces a return address with that of secret(), which nothing calls.',
      options: { program: greeter, mode: 'single', stdin },
      expected: ({ exitCode }) => exitCode === SECRET_STATUS,
      verdict: 'The attacker took control.',
      good: false,
    },
    {
      title: 'The same input under DREM',
      explanation: 'Both replicas get the same bytes, but secret() is at a different address in each.',
      options: { program: greeter, mode: 'drem', stdin },
      expected: ({ divergence }) => divergence?.leader.symbol === 'secret',
      verdict: 'Stopped: secret() printed nothing.',
      good: true,
    },
  ];
}

async function perform(act: Act, number: number): Promise<void> {
  print();
  print(`${number}. ${act.title}`, 'bold');
  print(`   ${act.explanation}`);
  const chunks: Buffer[] = [];
  const report = await run({ ...act.options, stdout: (bytes) => void chunks.push(Buffer.from(bytes)) });
  const lines = Buffer.concat(chunks).toString().split('\n').filter(Boolean);
  for (const line of lines) print(`   | ${printable(line)}`, 'cyan');
  const [headline, ...details] = describeEnding(report);
  print(`   drem: ${headline}`, 'dim');
  for (const line of [...details, ...describeFigures(report)]) print(`     ${line}`, 'dim');
  if (!act.expected(report)) throw new Error(`Run ${number} of the demo did not go as it should`);
  print(`   => ${act.verdict}`, act.good ? 'green' : 'red');
}

export function addDemoCommand(parent: Command): void {
  parent
    .command('demo')
    .description('show in four runs what DREM does; needs nothing but Node')
    .addHelpText('after', '\nExample:\n  drem demo')
    .action(async () => {
      print('drem runs a program as two replicas at different addresses, and stops it when they disagree.');
      for (const [index, act] of (await script()).entries()) await perform(act, index + 1);
      print();
      print('Try your own threaded C program: npx drem run --pairs 8 prog.c');
    });
}
