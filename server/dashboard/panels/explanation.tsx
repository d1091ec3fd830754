/** The steps of `drem explain`: from the use of a bad value back to the write that made it. */
import type { VNode } from 'preact';
import { printable } from '../../../src/common/text.js';
import { describeInput, type Explanation as Steps } from '../../../src/debugger/explain/explanation.js';
import { Backtrace } from './findings.js';
import { Panel } from './panel.js';

const SHOWN_CALLERS = 4;

export function Explanation({ explanation: { steps, fault, input } }: { explanation: Steps }): VNode {
  return (
    <Panel
      name="explanation"
      title="Where the bad value came from"
      caption="Each step is earlier than the one above it."
    >
      <ol class="steps">
        {steps.map(({ message, thread, source, at }, index) => (
          <li key={index} class={index === fault ? 'fault' : undefined}>
            <div class="evidence">
              <p>
                {index === fault && <strong>The faulty write. </strong>}
                Thread {thread}: {printable(message)}
              </p>
              <Backtrace
                frames={source.length > 0 ? source.slice(0, SHOWN_CALLERS) : [{ ...at, guessed: false }]}
              />
            </div>
          </li>
        ))}
      </ol>
      {input.length > 0 && (
        <p class="moral">The input to blame is {input.map(describeInput).join(', and ')}.</p>
      )}
    </Panel>
  );
}
