/** A litmus test's result, laid out as the herd tools' `litmus7` logs one. */
import { printable } from '../../common/text.js';
import type { LitmusTest, Quantifier } from './litmus-test.js';
import type { LitmusResult } from './litmus.js';

const KINDS: Record<Quantifier, string> = { exists: 'Allowed', '~exists': 'Forbidden', forall: 'Required' };

export function formatLog({ quantifier, conditionText }: LitmusTest, result: LitmusResult): string {
  const { name, outcomes, positive, negative, observation } = result;
  const validated = { exists: positive > 0, '~exists': positive === 0, forall: negative === 0 }[quantifier];
  const [agreeing, disagreeing] = quantifier === '~exists' ? [negative, positive] : [positive, negative];
  const width = String(positive + negative).length + 1;
  // A star marks a witness, or for `forall` a counterexample.
  const histogram = outcomes.map(
    ({ state, count, satisfies }) =>
      `${String(count).padEnd(width)}${satisfies === (quantifier === 'forall') ? ':' : '*'}>${state}`,
  );
  const lines = [
    `Test ${name} ${KINDS[quantifier]}`,
    `Histogram (${outcomes.length} states)`,
    ...histogram,
    validated ? 'Ok' : 'No',
    '',
    'Witnesses',
    `Positive: ${agreeing}, Negative: ${disagreeing}`,
    `Condition ${quantifier} ${conditionText} is ${validated ? '' : 'NOT '}validated`,
    `Observation ${name} ${observation} ${positive} ${negative}`,
    '',
  ];
  return lines.map(printable).join('\n');
}
