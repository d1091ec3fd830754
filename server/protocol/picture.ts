/**
 * A run's events, folded into one value of bounded size. The server sends it as the snapshot, and
 * a client that applies the later events to that has the same picture as the server.
 */
import type { Finding } from '../../src/machine/findings.js';
import type { ThreadGauge } from '../../src/machine/gauges.js';
import type { Counters } from '../../src/machine/report/counters.js';
import type { Report } from '../../src/machine/report/report.js';
import type {
  Batch,
  BatchItems,
  Detection,
  FrameOf,
  MachineDescription,
  OutputChunk,
  PairState,
  RunEvent,
  RunStatus,
  Subject,
  Verdict,
} from './events.js';
import type { Speed } from './requests.js';

const KEPT_ITEMS = 600;
const KEPT_POINTS = 300;
const KEPT_FINDINGS = 50;
const KEPT_WARNINGS = 50;
const KEPT_CHUNKS = 500;
const KEPT_CHARACTERS = 32_768;

/** The main counters at one moment. */
export interface Point {
  readonly cycle: number;
  readonly leaderInstructions: number;
  readonly followerInstructions: number;
  readonly dependencies: number;
  readonly rendezvous: number;
  readonly softStalls: number;
  readonly hardStalls: number;
}

type Batches = { readonly [Name in keyof BatchItems]: Batch<BatchItems[Name]> };

export interface RunPicture extends Batches {
  readonly run: string;
  readonly seq: number;
  readonly subject: Subject;
  readonly state: RunStatus;
  readonly speed: Speed;
  readonly awaitsInput: boolean;
  readonly machine: MachineDescription | null;
  readonly counters: Counters | null;
  readonly clock: number;
  readonly history: readonly Point[];
  readonly pairs: readonly PairState[];
  readonly threads: Batch<ThreadGauge>;
  readonly mappings: FrameOf<'mappings'>['mappings'];
  /** The end of the output. `omitted` counts characters. */
  readonly output: Batch<OutputChunk>;
  /** The latest ones. */
  readonly warnings: readonly string[];
  /** The first ones. The report has them all. */
  readonly findings: Batch<Finding>;
  readonly divergence: Pick<FrameOf<'divergence'>, 'divergence' | 'cycle'> | null;
  readonly explanation: FrameOf<'explanation'>['explanation'] | null;
  readonly detection: Detection | null;
  readonly report: Report | null;
  readonly verdict: Verdict | null;
  readonly failure: string | null;
}

const NONE = { items: [], omitted: 0 };

export function blankPicture(run: string, subject: Subject, speed: Speed): RunPicture {
  return {
    run,
    seq: 0,
    subject,
    state: 'loading',
    speed,
    awaitsInput: false,
    machine: null,
    counters: null,
    clock: 0,
    history: [],
    pairs: [],
    threads: NONE,
    mappings: { leader: [], follower: [] },
    dependencies: NONE,
    stalls: NONE,
    rendezvous: NONE,
    syscalls: NONE,
    turns: NONE,
    output: NONE,
    warnings: [],
    findings: NONE,
    divergence: null,
    explanation: null,
    detection: null,
    report: null,
    verdict: null,
    failure: null,
  };
}

/** The picture after one more event. The one given is left as it was. */
export function applyEvent(picture: RunPicture, event: RunEvent): RunPicture {
  return { ...picture, seq: event.seq, ...changes(picture, event) };
}

function changes(picture: RunPicture, event: RunEvent): Partial<RunPicture> {
  switch (event.type) {
    case 'state':
      return { state: event.state, speed: event.speed, awaitsInput: event.awaitsInput ?? false };
    case 'machine':
      return { machine: event.machine };
    case 'counters': {
      const { counters, pairs, clock = counters.cycles } = event;
      const earlier = picture.history.filter(({ cycle }) => cycle < counters.cycles);
      return { counters, pairs, clock, history: thinned([...earlier, pointOf(counters)], KEPT_POINTS) };
    }
    case 'threads':
      return { threads: event.threads };
    case 'mappings':
      return { mappings: event.mappings };
    case 'output':
      return {
        output: tail([...picture.output.items, ...event.chunks], picture.output.omitted + event.omitted),
      };
    case 'dependencies':
    case 'stalls':
    case 'rendezvous':
    case 'syscalls':
    case 'turns':
      return { [event.type]: joined<Timed>(picture[event.type], event) };
    case 'warning':
      return { warnings: [...picture.warnings, event.message].slice(-KEPT_WARNINGS) };
    case 'finding':
      return {
        findings: firstFindings([...picture.findings.items, event.finding], picture.findings.omitted),
      };
    case 'divergence':
      return { divergence: { divergence: event.divergence, cycle: event.cycle } };
    case 'explanation':
      return { explanation: event.explanation };
    case 'attack-detected':
      return { detection: { scenario: event.scenario, message: event.message } };
    case 'finished':
      return {
        state: 'finished',
        clock: event.report.cycles,
        report: event.report,
        verdict: event.verdict,
        findings: firstFindings(event.report.findings ?? [], 0),
      };
    case 'failed':
      return { state: 'failed', failure: event.message };
    default:
      return {};
  }
}

function firstFindings(findings: readonly Finding[], omitted: number): Batch<Finding> {
  const items = findings.slice(0, KEPT_FINDINGS);
  return { items, omitted: omitted + findings.length - items.length };
}

function pointOf({ cycles, instructions, races }: Counters): Point {
  const { dependencies, rendezvous, softStalls, hardStalls } = races;
  return {
    cycle: cycles,
    leaderInstructions: instructions.leader,
    followerInstructions: instructions.follower,
    dependencies,
    rendezvous,
    softStalls,
    hardStalls,
  };
}

function joined<Item extends Timed>(earlier: Batch<Item>, later: Batch<Item>): Batch<Item> {
  const all = [...earlier.items, ...later.items];
  const items = thinned(all, KEPT_ITEMS);
  return { items, omitted: earlier.omitted + later.omitted + all.length - items.length };
}

interface Timed {
  readonly cycle: number;
}

/** At most `limit` items: the latest third in full, and the earlier ones spread over their cycles. */
function thinned<Item extends Timed>(items: Item[], limit: number): Item[] {
  if (items.length <= limit) return items;
  const third = Math.floor(limit / 3);
  const [earlier, latest] = [items.slice(0, -third), items.slice(-third)];
  const end = Math.max(...earlier.map(({ cycle }) => cycle)) + 1;
  const bySlot = new Map(earlier.map((item) => [Math.floor((item.cycle / end) * third), item]));
  return [...bySlot.values(), ...latest];
}

function tail(chunks: readonly OutputChunk[], omitted: number): Batch<OutputChunk> {
  const items: OutputChunk[] = [];
  let room = KEPT_CHARACTERS;
  for (const { stream, text } of chunks.toReversed()) {
    const kept = room > 0 && items.length < KEPT_CHUNKS ? text.slice(-room) : '';
    room -= kept.length;
    omitted += text.length - kept.length;
    if (kept) items.push({ stream, text: kept });
  }
  return { items: items.reverse(), omitted };
}
