/** What each attack of the grid does and what each defence is, in words made from their definitions. */
import { MONITORS } from '../../tools/monitors/catalog.js';
import type { Diversity } from '../../os/loader/layout.js';
import type { Combination } from './grid.js';
import { DEFENCES, type Defence } from './measure.js';
import { MISUSES, isMisuse } from './misuses.js';
import { spaced } from './summary.js';

const PLACES: Record<Combination['location'], string> = {
  stack: 'on the stack',
  heap: 'on the heap',
  data: 'among the initialised globals',
  bss: 'among the zeroed globals',
};

const PAYOFFS: Partial<Record<string, string>> = {
  'return-address': 'The function then returns to code that the attacker chose.',
  'function-pointer': 'The victim then calls code that the attacker chose.',
  'longjmp-buffer': 'The next longjmp then lands in code that the attacker chose.',
  'data-pointer': 'The victim’s next store through it then sets a flag that grants access.',
  'end-pointer': 'A loop that runs up to it then goes too far, and sets a flag that grants access.',
  'end-check': 'A single bounds check against it then passes, and a store sets a flag that grants access.',
  'end-distance':
    'A length that is computed from it is then too long, and a loop sets a flag that grants access.',
  'rebased-pointer': 'An index that is computed from it then reaches a flag that grants access.',
  flag: 'The flag is plain data, and grants access.',
};

const PLACINGS: Record<Diversity, string> = {
  page: 'whole pages apart',
  fine: 'apart, and shifted within their pages',
  block: 'apart, with an offset for each heap block',
};

const BLIND_SPOTS: Partial<Record<string, string>> = {
  taint: 'It lets input become plain data.',
  memcheck: 'It does not see an overflow on the stack, or one that stays within an object.',
};

export const lowBytes = (bytes: number): string => (bytes === 1 ? 'lowest byte' : `lowest ${bytes} bytes`);

export function describeAttack({ location, target, technique, widthBytes }: Combination): {
  title: string;
  explanation: string[];
} {
  const [noun, place] = [spaced(target), PLACES[location]];
  if (isMisuse(target))
    return { title: `${MISUSES[target].title} ${place}`, explanation: [MISUSES[target].how] };
  const part = widthBytes === 8 ? 'the whole' : `the ${lowBytes(widthBytes)}`;
  const isDirect = technique === 'direct';
  const how = isDirect
    ? `A buffer ${place} overflows into ${part} of the ${noun} beside it.`
    : `A buffer ${place} overflows into ${part} of a pointer, through which the next input is written over ${part} of the ${noun}.`;
  return {
    title: `Overwriting ${part} of the ${noun}${isDirect ? '' : ' through a pointer'}, from a buffer ${place}`,
    explanation: [how, PAYOFFS[target] ?? []].flat(),
  };
}

/** What a monitor looks for, and what it is known to miss. */
export function describeMonitor(name: string): string {
  const summary = MONITORS.find((monitor) => monitor.name === name)?.summary;
  return [summary && `${name} ${summary}.`, BLIND_SPOTS[name]].filter(Boolean).join(' ');
}

export function describeDefence(defence: Defence): { summary: string; knowledge: string } {
  const { mode, diversity, layoutKnown, monitors } = { monitors: [], ...DEFENCES[defence] };
  const alone =
    monitors.length > 0
      ? 'One replica, with a monitor:'
      : layoutKnown
        ? 'One replica, unchecked.'
        : 'One replica, moved by whole pages in each run.';
  const machine = mode === 'single' ? alone : `Two replicas in step, placed ${PLACINGS[diversity]}.`;
  return {
    summary: [machine, ...monitors.map(describeMonitor)].join(' '),
    knowledge: layoutKnown
      ? 'The attacker knows the layout.'
      : 'The attacker knows only another run’s layout.',
  };
}
