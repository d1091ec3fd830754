/** What a newcomer sees: the idea in one picture and three sentences, and one button. */
import type { VNode } from 'preact';
import type { Role } from '../../src/chip/replica.js';
import { ROLE_NAMES } from './format.js';
import type { Store } from './store.js';
import { TourButton } from './tour.js';

export function Welcome({ store }: { store: Store }): VNode {
  return (
    <section class="welcome card">
      <h1>
        One program, run twice.
        <br />
        No address is right in both.
      </h1>
      <p class="lede">
        DREM runs a program as two replicas at different addresses, and stops it the moment they disagree. An
        attacker has one input for both, so a forged pointer can fit only one.
      </p>
      <TourButton store={store} step={1} large />
      <Diagram />
      <ol class="steps">
        <li>
          <h2 class="leader">The leader runs ahead</h2>
          It sends the address of each instruction down a queue, the I-FIFO.
        </li>
        <li>
          <h2 class="follower">The follower checks</h2>
          It must be at the same place in its own copy. No system call happens until it agrees.
        </li>
        <li>
          <h2>Races are replayed</h2>
          Threads race for memory. A second queue, the M-FIFO, says who won, so harmless races raise no alarm.
        </li>
      </ol>
    </section>
  );
}

function Diagram(): VNode {
  const replica = (role: Role, y: number, outcome: string): VNode => (
    <g class={role}>
      <path class="wire" d={`M132 85C175 85 175 ${y + 24} 218 ${y + 24}`} />
      <rect x="218" y={y} width="190" height="48" rx="8" />
      <text class="name" x="313" y={y + 29}>
        {ROLE_NAMES[role]}
      </text>
      <path class="wire" d={`M408 ${y + 24}h60m-7 -5l7 5l-7 5`} />
      <text class="outcome" x="480" y={y + 29}>
        {outcome}
      </text>
    </g>
  );
  return (
    <svg
      class="diagram"
      viewBox="0 0 700 170"
      role="img"
      aria-label="One input goes to both replicas, which then part ways"
    >
      <rect x="1" y="61" width="131" height="48" rx="8" />
      <text x="66" y="90">
        Hostile input
      </text>
      {replica('leader', 4, 'jumps to the attacker’s code')}
      {replica('follower', 118, 'finds nothing at that address')}
      <path class="wire" d="M290 52v66m-5 -7l5 7l5 -7M336 52v66m-5 -7l5 7l5 -7" />
      <text class="small" x="260" y="89">
        I-FIFO
      </text>
      <text class="small" x="370" y="89">
        M-FIFO
      </text>
      <text class="outcome alarm" x="480" y="90">
        They disagree: stop.
      </text>
    </svg>
  );
}
