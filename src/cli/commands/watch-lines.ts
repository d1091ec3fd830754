/** The lines that `drem watch` prints. Nothing that a guest or a server sent can drive the terminal. */
import type { OutputChunk, ServerFrame } from '../../../server/protocol/events.js';
import type { RunPicture } from '../../../server/protocol/picture.js';
import { counted, grouped, printable } from '../../common/text.js';
import type { Finding } from '../../machine/findings.js';
import type { Counters } from '../../machine/report/counters.js';
import { describeFinding, tallyFindings } from '../text/finding.js';
import { describeFigures } from '../text/summary.js';
import { paint, type Style } from '../terminal.js';

const COUNTERS_EVERY_MS = 1000;
const LABEL_WIDTH = 10;
/** More of one batch would bury everything else. */
const SYSCALLS_AT_ONCE = 12;

type Line = readonly [label: string, text: string, style?: Style];

/** JSON leaves some control characters as they are. */
export function jsonLine(frame: ServerFrame): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(frame).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (text) =>
    text.split('').map(escaped).join(''),
  );
}

/** Dependencies, stalls and rendezvous come too fast to read, so they appear as totals, once a second. */
export class Narrator {
  private countersAtMs = performance.now();

  lines(frame: ServerFrame): string[] {
    const run = 'run' in frame && frame.run ? `${paint('dim', printable(frame.run), process.stdout)}  ` : '';
    return this.describe(frame).map(([label, text, style = 'reset']) => {
      return run + paint(style, printable(`${label.padEnd(LABEL_WIDTH)} ${text}`), process.stdout);
    });
  }

  private describe(frame: ServerFrame): Line[] {
    switch (frame.type) {
      case 'snapshot':
        return catchUp(frame);
      case 'state':
        return [['state', frame.state]];
      case 'machine': {
        const { mode, pairs, seed, diversity, memoryModel, tools = [] } = frame.machine;
        const extras = [...(memoryModel === 'tso' ? ['total store order'] : []), ...tools]
          .map((each) => `, ${each}`)
          .join('');
        return [
          [
            'machine',
            `mode ${mode}, ${counted(pairs, 'pair')}, seed ${seed}, ${diversity} diversity${extras}`,
          ],
        ];
      }
      case 'syscalls': {
        const shown = frame.items.slice(0, SYSCALLS_AT_ONCE);
        const lines = shown.map(({ thread, text }): Line => ['syscall', `[thread ${thread}] ${text}`, 'dim']);
        const rest = frame.omitted + frame.items.length - shown.length;
        return rest > 0 ? [...lines, ['syscall', `and ${grouped(rest)} more`, 'dim']] : lines;
      }
      case 'output':
        return outputLines(frame.chunks, frame.omitted);
      case 'counters':
        if (performance.now() - this.countersAtMs < COUNTERS_EVERY_MS) return [];
        this.countersAtMs = performance.now();
        return [['progress', progress(frame.counters), 'dim']];
      case 'gap':
        return [['gap', `${counted(frame.skipped, 'event')} skipped: this client was too slow`, 'yellow']];
      case 'warning':
      case 'notice':
        return [[frame.type, frame.message, 'yellow']];
      case 'finding':
        return findingLines(frame.finding);
      case 'divergence':
        return [[frame.type, frame.divergence.summary, 'red']];
      case 'failed':
        return [[frame.type, frame.message, 'red']];
      case 'attack-detected':
        return [['attack', `detected${frame.scenario === null ? '' : `: ${frame.scenario}`}`, 'red']];
      case 'finished':
        return ending(frame);
      default:
        return [];
    }
  }
}

function progress({ cycles, instructions, races }: Counters): string {
  return [
    `cycle ${grouped(cycles)}: ${counted(instructions.leader, 'instruction')}`,
    counted(races.dependencies, 'dependency', 'dependencies'),
    counted(races.softStalls + races.hardStalls, 'stall'),
    `${grouped(races.rendezvous)} rendezvous`,
  ].join(', ');
}

function outputLines(chunks: readonly OutputChunk[], omitted: number): Line[] {
  const lines = chunks.flatMap(({ stream, text }) =>
    text
      .replace(/\n$/, '')
      .split('\n')
      .map((line): Line => [stream, line, 'cyan']),
  );
  return omitted > 0 ? [['output', `${counted(omitted, 'character')} left out`, 'dim'], ...lines] : lines;
}

function findingLines(finding: Finding): Line[] {
  return describeFinding(finding).map((text, index) => (index === 0 ? ['finding', text, 'red'] : ['', text]));
}

function ending({ report, verdict }: Pick<RunPicture, 'report' | 'verdict'>): Line[] {
  if (!report || !verdict) return [];
  return [
    ['finished', verdict.message, 'bold'],
    ...[...tallyFindings(report.findings ?? []), ...describeFigures(report)].map((line): Line => ['', line]),
  ];
}

/** What has happened before this client came. */
function catchUp(picture: RunPicture): Line[] {
  const { subject, state, output, divergence, failure } = picture;
  // An older server sends no findings.
  const { findings } = picture as Partial<RunPicture>;
  return [
    [subject.kind, `${subject.name} (${state})`, 'bold'],
    ...outputLines(output.items, output.omitted),
    ...(findings?.items.flatMap(findingLines) ?? []),
    ...(divergence ? [['divergence', divergence.divergence.summary, 'red'] as const] : []),
    ...(failure === null ? [] : [['failed', failure, 'red'] as const]),
    ...ending(picture),
  ];
}
