/** The last news of a run: any divergence and detection, and the report with a verdict in plain words. */
import { basename } from 'node:path';
import type { Attack } from '../../src/attacks/attack.js';
import { isBenign, type Scenario, type Verdict as Outcome } from '../../src/attacks/scenario.js';
import { counted } from '../../src/common/text.js';
import type { Assessment } from '../../src/machine/report/assessment.js';
import type { CrashReport } from '../../src/machine/report/crash.js';
import type { Report } from '../../src/machine/report/report.js';
import type { RunNews, Verdict } from '../protocol/events.js';
import { explainBreach, listed } from './breach.js';
import type { Repeat } from './explanation.js';
import type { GridAttack } from './grid-attacks.js';

/** A scenario, and the attack that was prepared from it for this run. */
export interface Staging {
  readonly scenario: Scenario | GridAttack;
  readonly attack: Attack;
  /** The seed whose layout the attacker has learnt, if it may not be the run's. */
  readonly knownSeed?: number;
  readonly repeat?: Repeat;
}

const BY_ASSESSMENT: Record<Assessment, Verdict> = {
  attack: { kind: 'attack-stopped', message: 'Memory was corrupted, and the program was stopped.' },
  race: {
    kind: 'false-alarm',
    message: 'It takes no attack to do that, which is why DREM replays races.',
  },
  'address-dependent': {
    kind: 'false-alarm',
    message: 'There is no trace of an attack. The program seems to depend on its addresses.',
  },
};

export function conclude(report: Report, staging?: Staging): RunNews[] {
  const { divergence, cycles } = report;
  const verdict = staging
    ? judgeScenario(report, staging.attack.judge(report).verdict, staging)
    : judgeProgram(report);
  const news: RunNews[] = [];
  if (divergence) news.push({ type: 'divergence', divergence, cycle: cycles });
  if (divergence ? verdict.kind !== 'false-alarm' : verdict.kind === 'attack-stopped')
    news.push({
      type: 'attack-detected',
      scenario: staging?.scenario.name ?? null,
      message: verdict.message,
    });
  return [...news, { type: 'finished', report, verdict }];
}

export function judgeScenario(
  report: Report,
  outcome: Outcome,
  { scenario, knownSeed = report.seed }: Omit<Staging, 'attack'>,
): Verdict {
  const knowsLayout = knownSeed === report.seed;
  if (outcome === 'succeeded') {
    const late = report.findings.length > 0 ? ` ${tally(report)} That did not stop it.` : '';
    return {
      kind: 'attack-succeeded',
      message: `The attacker reached the goal. ${explainBreach(scenario, report, knowsLayout)}${late}`,
    };
  }
  const plain = judgeProgram(report);
  if ('expected' in scenario && isBenign(scenario))
    return report.divergence
      ? { kind: 'false-alarm', message: 'Nobody attacked this program, yet its replicas disagreed.' }
      : plain;
  if (report.divergence?.assessment === 'race')
    return {
      kind: 'false-alarm',
      message: 'There is no trace of the attack: races alone are enough to stop this program.',
    };
  if (outcome === 'stopped') {
    const found = report.divergence ? '' : `${tally(report)} `;
    return {
      kind: 'attack-stopped',
      message: `${found}The program was stopped before the attacker reached the goal.`,
    };
  }
  if (plain.kind === 'incomplete') return plain;
  const why = knowsLayout ? '' : ', with addresses that were learnt from another run';
  return { kind: 'attack-failed', message: `The attacker missed the goal${why}. ${plain.message}` };
}

/** Nothing is known about the program's input, so the verdict rests on the report alone. */
function judgeProgram(report: Report): Verdict {
  if (report.divergence) return BY_ASSESSMENT[report.divergence.assessment];
  const ending = judgeEnding(report);
  if (report.findings.length === 0) return ending;
  return {
    kind: report.outcome === 'flagged' ? 'flagged' : ending.kind,
    message: `${tally(report)} ${ending.message}`,
  };
}

function judgeEnding({ ending: { outcome, exitCode }, mode, crash, limit, leaks, trusted }: Report): Verdict {
  if (outcome === 'interrupted') return { kind: 'incomplete', message: 'The run was stopped on request.' };
  if (outcome === 'flagged') return { kind: 'flagged', message: 'The program was stopped there.' };
  if (limit) return { kind: 'incomplete', message: `The run reached its limit on ${limit}.` };
  if (outcome === 'deadlocked') return { kind: 'incomplete', message: 'No thread could ever run again.' };
  const ending = crash ? describeCrash(crash) : `The program exited with status ${exitCode}.`;
  const agreement = mode === 'single' ? '' : ' Both replicas took the same path throughout.';
  const flags = [...(leaks.length > 0 ? ['--leaks allow'] : []), ...(trusted.length > 0 ? ['--trust'] : [])];
  const overruled = ` It would have been stopped, but for ${flags.join(' and ')}.`;
  return { kind: 'no-alarm', message: `${ending}${flags.length > 0 ? overruled : agreement}` };
}

/** The line is the innermost that is known, since a library often has none. */
function describeCrash({ thread, signal, cause, backtrace }: CrashReport): string {
  const { file, line } = backtrace.find(({ file, guessed }) => file !== null && !guessed) ?? {};
  const where = file ? `, at ${basename(file)}:${line}` : '';
  return `Thread ${thread} was killed by ${signal}${cause ? `: ${cause}` : ''}${where}.`;
}

/** Such as "There are 3 findings, from eraser and atomcheck." */
function tally({ findings }: Report): string {
  const tools = listed(new Set(findings.map(({ tool }) => tool)));
  return `There ${findings.length === 1 ? 'is' : 'are'} ${counted(findings.length, 'finding')}, from ${tools}.`;
}
