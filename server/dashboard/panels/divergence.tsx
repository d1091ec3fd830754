/** The moment of disagreement: both replicas' last instructions, the value at fault, and where each went. */
import type { VNode } from 'preact';
import { counted, printable } from '../../../src/common/text.js';
import type { Role } from '../../../src/chip/replica.js';
import type { DivergenceReport, RegisterDifference } from '../../../src/machine/report/divergence.js';
import type { CodePlace } from '../../../src/machine/report/places.js';
import { placeName, ROLE_NAMES, sourceLine } from '../format.js';
import { Notes } from './findings.js';
import { Panel } from './panel.js';

const ROLES: readonly Role[] = ['leader', 'follower'];
const SHOWN_STEPS = 6;
const SHOWN_REGISTERS = 3;

interface Props {
  readonly divergence: DivergenceReport & { readonly remedy?: string | null };
  /** Only a command can be given the flags that a remedy names. */
  readonly isOwnProgram: boolean;
}

export function Divergence({ divergence, isOwnProgram }: Props): VNode {
  const { thread, pair, backtrace, leadInstructions, detail, remedy, input = [] } = divergence;
  const callers = backtrace
    .slice(1)
    .filter(({ guessed }) => !guessed)
    .map(placeName);
  return (
    <Panel
      name="divergence"
      title="Where the replicas disagreed"
      caption={`The last instructions of thread ${thread} on pair ${pair}: the same code, at different addresses.`}
    >
      <div class="listings">
        {ROLES.map((role) => (
          <Listing key={role} role={role} divergence={divergence} />
        ))}
      </div>
      <p class="moral">{moral(divergence) ?? `The check found: ${printable(detail)}.`}</p>
      {isOwnProgram && remedy && <p>{printable(remedy)}</p>}
      {input.map(({ register, notes }) => (
        <div key={register} class="evidence">
          <h3>How input reached {register}</h3>
          <Notes notes={notes} />
        </div>
      ))}
      <p class="hint">
        {leadInstructions > 0 &&
          `The leader had run ${counted(leadInstructions, 'instruction')} further, none of which reached the outside world. `}
        {callers.length > 0 && `Called from ${callers.join(' ← ')}.`}
      </p>
    </Panel>
  );
}

/** The point of the whole design, when the run has just shown it. */
function moral({ assessment, registers }: DivergenceReport): string | undefined {
  const forged = registers.find(({ corrupted, leader, follower }) => corrupted && leader === follower);
  if (assessment !== 'attack' || !forged) return undefined;
  return `A genuine pointer differs between the replicas. This one, in ${forged.name}, is the same in both, because it came from the input.`;
}

function Listing({ role, divergence }: { role: Role; divergence: DivergenceReport }): VNode {
  const { history, registers, kind } = divergence;
  const steps = history.slice(-SHOWN_STEPS).map((step) => step[role]);
  const corrupted = registers.filter((register) => register.corrupted).slice(0, SHOWN_REGISTERS);
  const went = divergence[role];
  return (
    <div class={`listing ${role}`}>
      <h3>{ROLE_NAMES[role]}</h3>
      <ol>
        {steps.map((place, index) => (
          <Instruction key={index} place={place} culprit={index === steps.length - 1} />
        ))}
      </ol>
      <p class="consequence">
        {corrupted.map((register) => (
          <Value key={register.name} register={register} role={role} />
        ))}
        <span>
          {kind === 'jump' || kind === 'branch' ? 'went to ' : 'stopped in '}
          <strong>{placeName(went)}</strong>
          {went.file !== null && ` (${sourceLine(went)})`}
        </span>
      </p>
    </div>
  );
}

function Instruction({ place, culprit }: { place: CodePlace; culprit: boolean }): VNode {
  return (
    <li class={culprit ? 'culprit' : undefined}>
      <span class="address">{place.pc}</span>
      <span>{place.instruction ?? '(no instruction)'}</span>
      <span class="symbol">{placeName(place)}</span>
    </li>
  );
}

function Value({ register, role }: { register: RegisterDifference; role: Role }): VNode {
  return (
    <code>
      {register.name} = <mark>{register[role] ?? 'overwritten'}</mark>
    </code>
  );
}
