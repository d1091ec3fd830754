/** The steps of `drem explain`, for a terminal. Whatever came from the guest is escaped. */
import { grouped, printable } from '../../common/text.js';
import { describeInput, type ExplainedStep, type Explanation } from '../../debugger/explain/explanation.js';
import type { CodePlace } from '../../machine/report/places.js';
import { describeInstruction, describePlace } from './place.js';

const SHOWN_CALLERS = 4;

const lineOf = ({ file, line, demangled, symbol }: CodePlace): string =>
  printable(`${file}:${line}${symbol === null ? '' : ` in ${demangled ?? symbol}`}`);

function whereIs({ source, at }: ExplainedStep): string {
  return source.length > 0
    ? source.slice(0, SHOWN_CALLERS).map(lineOf).join(', called from ')
    : describePlace(at);
}

export function describeExplanation({ steps, fault, input }: Explanation): string[] {
  const verdict =
    fault === null
      ? 'No write to memory is to blame.'
      : `The faulty write is step ${fault + 1}, at ${whereIs(steps[fault])}.`;
  return [
    'Going back in time:',
    ...steps.flatMap((step, index) => [
      `${String(index + 1).padStart(2)}. ${printable(step.message)}`,
      ...(step.source.length > 0 ? [`    ${whereIs(step)}`] : []),
      `    thread ${step.thread}, instruction ${grouped(step.instructions)}, at ${describeInstruction(step.at)}`,
    ]),
    '',
    verdict,
    ...(input.length > 0 ? [`The input to blame is ${input.map(describeInput).join(', and ')}.`] : []),
    ...(steps.every(({ source }) => source.length === 0)
      ? ['Build the program with -g to see source lines.']
      : []),
  ];
}
