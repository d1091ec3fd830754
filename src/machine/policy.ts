/** How much of a difference between the replicas a run puts up with. */
import { oneOf } from '../common/checks.js';
import { DremError } from '../common/errors.js';
import { LEAK_POLICIES, type LeakPolicy } from '../os/leaks.js';

export interface Policy {
  readonly strict: boolean;
  readonly leaks: LeakPolicy;
  readonly trust: readonly string[];
}

interface Choices extends Partial<Policy> {
  readonly mode?: string;
  readonly diversity?: string;
  readonly tools?: readonly { readonly isFault?: boolean }[];
}

/** Going the leader's way would hide a race that went differently, or a flipped bit, which such runs are there to show. */
function whyStrict({ strict, mode, tools = [] }: Choices): string | undefined {
  if (mode === 'unordered') return '--mode unordered';
  if (tools.some(({ isFault }) => isFault)) return 'an injected fault';
  return strict ? '--strict' : undefined;
}

export function resolvePolicy(choices: Choices): Policy {
  const { strict = false, trust = [] } = choices;
  if (typeof strict !== 'boolean')
    throw new DremError('The option strict is not a boolean.', 'Give true or false.');
  if (!Array.isArray(trust) || !trust.every((name) => typeof name === 'string' && name !== '')) {
    throw new DremError(
      'What to trust is not a list of names.',
      "Name a function or a library, as in --trust libgc, or trust: ['libgc'].",
    );
  }
  const leaks = oneOf('policy for leaks', choices.leaks ?? 'stop', LEAK_POLICIES);
  const reason = whyStrict(choices);
  const leniency =
    (trust.length > 0 && '--trust') ||
    (leaks === 'allow' && '--leaks allow') ||
    (choices.diversity === 'block' && '--diversity block');
  if (reason && leniency) {
    throw new DremError(
      `${leniency} does not go with ${reason}, which makes any difference between the replicas an alarm.`,
      'Leave out one of the two.',
    );
  }
  return { strict: reason !== undefined, leaks, trust: [...new Set<string>(trust)] };
}
