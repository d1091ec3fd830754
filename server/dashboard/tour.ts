/** Four runs that make the case for DREM, in the order that each raises the question of the next. */
import type { RunPicture } from '../protocol/picture.js';
import type { Choices } from '../protocol/requests.js';

interface Stop {
  readonly invitation: string;
  readonly choices: Choices;
}

const MACHINE = { pairs: 4, seed: 1, diversity: 'fine' } as const;

export const TOUR: readonly Stop[] = [
  { invitation: 'Watch an attack', choices: { ...MACHINE, scenario: 'stack-smash', mode: 'drem' } },
  { invitation: 'Try it without DREM', choices: { ...MACHINE, scenario: 'stack-smash', mode: 'single' } },
  { invitation: 'Watch threads race', choices: { ...MACHINE, workload: 'racy', mode: 'drem' } },
  { invitation: 'Try it without race replay', choices: { ...MACHINE, workload: 'racy', mode: 'unordered' } },
];

export function nextStop({ subject, machine }: RunPicture): Stop | undefined {
  const here = TOUR.findIndex(
    ({ choices }) =>
      (choices.scenario ?? choices.workload) === subject.name && choices.mode === machine?.mode,
  );
  return here < 0 ? undefined : TOUR.at(here + 1);
}
