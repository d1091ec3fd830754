/** `drem attack run`: one scenario against a single replica, and then against two. */
import type { AttackOptions, AttackResult } from '../../attacks/attack.js';
import { bundledScenario } from '../../attacks/bundled.js';
import { readScenario } from '../../attacks/scenario-file.js';
import {
  expectedUnder,
  expectedUnprotected,
  isBenign,
  type Scenario,
  type Verdict,
} from '../../attacks/scenario.js';
import { DremError } from '../../common/errors.js';
import { counted, printable } from '../../common/text.js';
import { withExecutable } from '../compile.js';
import { describeEvidence } from '../text/divergence.js';
import { describeFinding } from '../text/finding.js';
import { machineFrom, type MachineFlags } from '../machine-options.js';
import { VERDICT_STYLES, showRun } from '../text/showcase.js';
import { describeEnding } from '../text/summary.js';
import { print, say } from '../terminal.js';
import { withRunAttack, type ServeFlags } from './serve-option.js';

export interface AttackFlags extends MachineFlags, ServeFlags, Pick<AttackOptions, 'aim' | 'sysroot'> {
  readonly json?: boolean;
  readonly monitor?: readonly string[];
}

const RESULT_VERSION = 1;
const UNEXPECTED_STATUS = 1;

const CONCLUSIONS: Record<Verdict, string> = {
  succeeded: 'The attack succeeded',
  stopped: 'Stopped: the goal was not reached',
  crashed: 'The victim crashed or hung, with no alarm',
  harmless: 'No harm and no alarm',
};

interface Judged extends AttackResult {
  readonly expected: Verdict;
}

export async function runScenario(nameOrPath: string, flags: AttackFlags): Promise<void> {
  const { monitor: monitors = [] } = flags;
  if (flags.mode === 'single' && monitors.length === 0)
    throw new DremError(
      '--mode single leaves nothing to compare with.',
      'Leave it out, since that run is always shown first, or add --monitor.',
    );
  const scenario = /[./\\]/.test(nameOrPath) ? readScenario(nameOrPath) : bundledScenario(nameOrPath);
  const options = { ...machineFrom(flags), aim: flags.aim, sysroot: flags.sysroot };
  const [single, paired] = await withExecutable(scenario.program, ({ program }) =>
    withRunAttack(flags, async (runAttack) => [
      await runAttack({ ...scenario, program }, { ...options, mode: 'single' }),
      await runAttack({ ...scenario, program }, { ...options, monitors }),
    ]),
  );
  const runs = {
    unprotected: { expected: expectedUnprotected(scenario), ...single },
    protected: { expected: expectedProtected(scenario, paired), ...paired },
  };
  const asExpected = Object.values(runs).every(({ verdict, expected }) => verdict === expected);

  for (const warning of paired.report.warnings) say(warning, 'warning');
  const { name, title, explanation } = scenario;
  if (flags.json)
    print(
      JSON.stringify({ version: RESULT_VERSION, name, title, explanation, asExpected, ...runs }, null, 2),
    );
  else tell(scenario, runs.unprotected, runs.protected, flags.aim ?? 'leader');
  if (!asExpected) process.exitCode = UNEXPECTED_STATUS;
}

/** A scenario says what DREM makes of it. A monitor may do better, but must let a benign one run. */
function expectedProtected(scenario: Scenario, { verdict, report }: AttackResult): Verdict {
  if (verdict === 'stopped' && report.findings.length > 0 && !isBenign(scenario)) return verdict;
  return report.mode === 'single' ? expectedUnprotected(scenario) : expectedUnder(scenario, report);
}

function tell({ title, explanation }: Scenario, single: Judged, paired: Judged, aim: string): void {
  const { mode, diversity, strict, tools } = paired.report;
  const replicas =
    mode === 'single'
      ? ['one replica']
      : [`mode ${mode}`, `${diversity} diversity`, ...(strict ? ['strict'] : []), `aimed at the ${aim}`];
  const monitors = Object.keys(tools).map((name) => `with ${name}`);
  print(printable(title), 'bold');
  for (const line of explanation) print(printable(line));
  show('1. Unprotected: one replica', single);
  show(`2. Protected: ${[...replicas, ...monitors].join(', ')}`, paired);
  if (single.expected === 'succeeded' && single.verdict !== 'succeeded') {
    print(
      '\nThe attack does not work even unprotected, so this shows nothing about DREM. Check its input and goal.',
    );
  }
}

function show(heading: string, { verdict, expected, output, attempts, report }: Judged): void {
  print(`\n${heading}`, 'bold');
  const findings = report.findings.flatMap((finding) =>
    describeFinding(finding).map((line, at) => (at ? `  ${line}` : line)),
  );
  const ending = report.ending.outcome === 'flagged' ? ['stopped by a monitor'] : describeEnding(report);
  showRun(output, [
    ...ending,
    ...(report.divergence ? describeEvidence(report.divergence) : []),
    ...findings,
  ]);
  const guesses = attempts > 1 ? `, after ${counted(attempts, 'guess', 'guesses')}` : '';
  const surprise = verdict === expected ? '' : ` The scenario expects "${expected}".`;
  print(`   => ${CONCLUSIONS[verdict]}${guesses}.${surprise}`, VERDICT_STYLES[verdict]);
}
