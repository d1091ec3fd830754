/** What the run's monitors and checkers have found. Messages and symbols may quote the guest. */
import { Fragment, type VNode } from 'preact';
import { counted, grouped, printable } from '../../../src/common/text.js';
import type { Finding, FindingNote } from '../../../src/machine/findings.js';
import type { BacktraceFrame } from '../../../src/machine/report/places.js';
import type { RunPicture } from '../../protocol/picture.js';
import { placeName, sourceLine } from '../format.js';
import { Panel } from './panel.js';

export function Findings({ picture, tools }: { picture: RunPicture; tools: readonly string[] }): VNode {
  const { items, omitted } = picture.findings;
  return (
    <Panel
      name="findings"
      title="Findings"
      caption={`From ${tools.join(', ')}. Repeats are folded into the first, and counted when the run ends.`}
    >
      {items.length === 0 && <p class="hint">{picture.report ? 'Nothing was found.' : 'Nothing so far.'}</p>}
      {items.map((finding, index) => (
        <Entry key={index} finding={finding} open={index === 0} />
      ))}
      {omitted > 0 && <p class="hint">The report has {counted(omitted, 'more finding')}.</p>}
    </Panel>
  );
}

function Entry({ finding, open }: { finding: Finding; open: boolean }): VNode {
  const { tool, message, count, thread, cycle, notes = [] } = finding;
  const facts = [
    ...(thread === undefined ? [] : [`thread ${thread}`]),
    ...(cycle === undefined ? [] : [`cycle ${grouped(cycle)}`]),
    ...(count > 1 ? [`${grouped(count)} times`] : []),
  ];
  return (
    <details class="finding" open={open}>
      <summary>
        <span class="tool">{tool}</span> <strong>{printable(message)}</strong>{' '}
        <small>{facts.join(' · ')}</small>
      </summary>
      <div class="evidence">
        <Backtrace frames={finding.backtrace} />
        <Notes notes={notes} />
      </div>
    </details>
  );
}

export function Notes({ notes }: { notes: readonly FindingNote[] }): VNode {
  return (
    <>
      {notes.map((note, index) => (
        <Fragment key={index}>
          <p>{printable(note.message)}</p>
          <Backtrace frames={note.backtrace} />
        </Fragment>
      ))}
    </>
  );
}

export function Backtrace({ frames = [] }: { frames?: readonly BacktraceFrame[] }): VNode | null {
  if (frames.length === 0) return null;
  return (
    <ol class="backtrace">
      {frames.map((frame, depth) => (
        <li key={depth}>
          <span>{depth === 0 ? 'at' : frame.guessed ? 'perhaps by' : 'by'}</span> {placeName(frame)}{' '}
          <span>{sourceLine(frame) ?? frame.pc}</span>
        </li>
      ))}
    </ol>
  );
}
