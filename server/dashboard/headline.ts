/** A run's state or verdict in two or three words. Only a program that ended well is green. */
import type { Report } from '../../src/machine/report/report.js';
import { hasEnded, type RunStatus, type Verdict } from '../protocol/events.js';
import type { RunPicture } from '../protocol/picture.js';

export interface Headline {
  readonly title: string;
  readonly tone: 'live' | 'good' | 'stopped' | 'bad' | 'plain';
}

const HEADLINES: Record<Verdict['kind'] | RunStatus, Headline> = {
  loading: { title: 'Loading', tone: 'live' },
  running: { title: 'Running', tone: 'live' },
  paused: { title: 'Paused', tone: 'plain' },
  stopping: { title: 'Stopping', tone: 'plain' },
  finished: { title: 'Finished', tone: 'plain' },
  failed: { title: 'Run failed', tone: 'bad' },
  'attack-stopped': { title: 'Attack stopped', tone: 'stopped' },
  'attack-succeeded': { title: 'Attack succeeded', tone: 'bad' },
  'attack-failed': { title: 'Attack missed', tone: 'plain' },
  'false-alarm': { title: 'False alarm', tone: 'bad' },
  'no-alarm': { title: 'No alarm', tone: 'good' },
  flagged: { title: 'Flagged', tone: 'bad' },
  incomplete: { title: 'Ended early', tone: 'plain' },
};

/** A scenario's attacker supplies its input, so nobody need be asked. */
export const needsInput = ({ state, awaitsInput, subject }: RunPicture): boolean =>
  state === 'running' && awaitsInput && subject.kind !== 'scenario';

export function headline(picture: RunPicture, connected: boolean): Headline {
  const { verdict, report, state } = picture;
  if (!connected && !hasEnded(state)) return { title: 'Out of contact', tone: 'plain' };
  if (needsInput(picture)) return { title: 'Waiting for input', tone: 'plain' };
  const raisedNoAlarm = verdict?.kind === 'no-alarm' || verdict?.kind === 'incomplete';
  return (report && raisedNoAlarm && mishap(report)) || HEADLINES[verdict?.kind ?? state];
}

function mishap({
  crash,
  deadlock,
  leaks,
  trusted,
  ending: { outcome, exitCode },
}: Report): Headline | undefined {
  if (crash) return { title: 'Crashed', tone: 'bad' };
  if (deadlock) return { title: 'Deadlocked', tone: 'bad' };
  if (leaks.length + trusted.length > 0) return { title: 'Alarm overruled', tone: 'plain' };
  if (outcome === 'exited' && exitCode !== 0)
    return { title: `Exited with status ${exitCode}`, tone: 'plain' };
  return undefined;
}
