/** A divergence in words, for a terminal. Whatever came from the guest is escaped. */
import { counted, printable } from '../../common/text.js';
import type { Assessment } from '../../machine/report/assessment.js';
import type { DivergenceReport } from '../../machine/report/divergence.js';
import { describeNote } from './finding.js';
import { describeInstruction, describeName, describePlace } from './place.js';
import { SHOWN_INSTRUCTIONS, section } from './section.js';

const LOOKS: Record<Assessment, string> = {
  attack: 'This looks like an attack.',
  'address-dependent': 'This looks like address-dependent behaviour rather than an attack.',
  race: 'This looks like an unordered race rather than an attack.',
};

/** A headline, then what happened and where. */
export function describeDivergence(divergence: DivergenceReport): string[] {
  const { thread, pair, kind, assessment, summary, detail, remedy, block, at, leader, follower } = divergence;
  return [
    `the replicas diverged in thread ${thread} on pair ${pair} (${kind}), and the program was stopped`,
    LOOKS[assessment],
    printable(summary),
    `check    ${printable(detail)}`,
    `at       ${describeInstruction(at)}`,
    `leader   ${describePlace(leader)}`,
    `follower ${describePlace(follower)}`,
    ...(block ? [`block    ${block.address}, allocated at ${describePlace(block.allocatedAt)}`] : []),
    ...(block?.freedAt ? [`         and freed at ${describePlace(block.freedAt)}`] : []),
    ...(remedy ? [printable(remedy)] : []),
  ];
}

/** What a person needs to find the cause. */
export function describeEvidence({
  history,
  registers,
  backtrace,
  leadInstructions,
  input,
}: DivergenceReport): string[] {
  const steps = history
    .slice(-SHOWN_INSTRUCTIONS)
    .map(({ leader, follower }, index, { length }) => [
      index === length - 1 ? '>' : '',
      ...[leader, follower].map(({ pc, instruction }) => `${pc} ${instruction ?? '(not mapped)'}`),
      describeName(leader) ?? '',
    ]);
  const differences = registers.map(({ name, leader, follower, corrupted }) => [
    name,
    leader,
    follower ?? '(overwritten)',
    corrupted ? '<- the replicas diverged on this' : '',
  ]);
  const calls = backtrace.map((frame, depth) => [
    `#${depth}`,
    `${describePlace(frame)}${frame.guessed ? ', found by searching the stack' : ''}`,
  ]);
  const heading = ['', 'leader', 'follower'];
  const lead = `The leader had run ${counted(leadInstructions, 'instruction')} further, with no effect outside itself.`;
  return [
    ...section('Last instructions', [heading, ...steps]),
    ...(differences.length > 0
      ? section('Registers that differ by more than an offset', [heading, ...differences])
      : []),
    ...section('Backtrace of the follower', calls),
    ...describeInput(input),
    ...(leadInstructions > 0 ? [lead] : []),
  ];
}

function describeInput(input: DivergenceReport['input']): string[] {
  if (input?.length === 0) return ['No input reached the registers that the replicas diverged on.'];
  return (input ?? []).flatMap(({ register, notes }) => [
    `Input reached ${register}:`,
    ...notes.flatMap(describeNote).map((line) => `  ${line}`),
  ]);
}
