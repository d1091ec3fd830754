/** Each pair of cores, with the fill of the FIFOs between them and of the leader's filters. */
import type { VNode } from 'preact';
import { grouped } from '../../../src/common/text.js';
import type { Fill } from '../../../src/machine/gauges.js';
import type { Role } from '../../../src/chip/replica.js';
import type { MachineDescription, PairState } from '../../protocol/events.js';
import type { RunPicture } from '../../protocol/picture.js';
import { compact, ROLE_NAMES } from '../format.js';
import { Panel } from './panel.js';

const STRUCTURES: Record<keyof Fill, { label: string; holds: string }> = {
  iFifo: { label: 'I-FIFO', holds: 'instructions that the follower has yet to check' },
  mFifo: { label: 'M-FIFO', holds: 'orderings that the follower has yet to replay' },
  readFilter: { label: 'Read filter', holds: 'lines that were read, then evicted' },
  writeFilter: { label: 'Write filter', holds: 'lines that were written, then evicted' },
};

export function CorePairs({ picture, machine }: { picture: RunPicture; machine: MachineDescription }): VNode {
  const { capacities, mode } = machine;
  const present = (Object.keys(STRUCTURES) as (keyof Fill)[]).filter((name) => capacities[name] > 0);
  const caption =
    'The I-FIFO holds instructions yet to be checked; the M-FIFO, races yet to be replayed. Filters remember evicted lines.';
  return (
    <Panel
      name="pairs"
      title={mode === 'single' ? 'Cores' : 'Core pairs'}
      caption={mode === 'single' ? 'Leaders alone.' : caption}
    >
      <ol class="scroll" tabIndex={0} aria-label="Pairs">
        {picture.pairs.map((pair, index) => (
          <li
            key={index}
            class={
              index === picture.divergence?.divergence.pair
                ? 'diverged'
                : pair.thread === null
                  ? 'idle'
                  : undefined
            }
          >
            <Core role="leader" index={index} pair={pair} />
            <div class="gauges">
              {present.map((name) => (
                <Gauge key={name} name={name} value={pair[name]} capacity={capacities[name]} />
              ))}
            </div>
            {mode !== 'single' && <Core role="follower" index={index} pair={pair} />}
          </li>
        ))}
      </ol>
    </Panel>
  );
}

function Core({ role, index, pair }: { role: Role; index: number; pair: PairState }): VNode {
  const instructions = pair.instructions[role];
  return (
    <div class={`core ${role}`} title={`${grouped(instructions)} instructions retired`}>
      <strong>
        {ROLE_NAMES[role]} {index}
      </strong>
      <small>{pair.thread === null ? 'idle' : `thread ${pair.thread} · ${compact(instructions)}`}</small>
    </div>
  );
}

function Gauge({ name, value, capacity }: { name: keyof Fill; value: number; capacity: number }): VNode {
  const { label, holds } = STRUCTURES[name];
  return (
    <div
      class={`gauge ${name}`}
      title={`${value} of ${capacity} ${holds}`}
      role="meter"
      aria-label={label}
      aria-valuemax={capacity}
      aria-valuenow={value}
    >
      <span>{label}</span>
      <span>{value}</span>
      <span class="track">
        <span style={{ width: `${Math.min(100, (100 * value) / capacity)}%` }} />
      </span>
    </div>
  );
}
