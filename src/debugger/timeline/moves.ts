/**
 * The order of a replay, as moves that can be made in part, and made again. A recorder's schedule only goes forwards,
 * so each move is put on a tape when it is first made. That gives every recorder's replay a cursor.
 */
import type { Request, ReplayCore } from '../../tools/recorders/replay/replay-core.js';
import { Mismatch } from '../../tools/recorders/replay/mismatch.js';
import { Tape } from './tape.js';

const KINDS = ['execute', 'visit', 'commit', 'limitBuffer'] as const;
/** It stands for a limit of infinity on the tape. */
const UNLIMITED = 2 ** 32;

export interface Move {
  readonly core: ReplayCore;
  readonly kind: (typeof KINDS)[number];
  /** Instructions or stores. */
  readonly count: number;
  /** An `execute` stops early at the access after this many. */
  readonly accesses: number;
}

interface Pending {
  readonly core: ReplayCore;
  readonly request: Request;
  count: number;
}

export class Moves {
  private readonly tape = new Tape();
  /** The next move on the tape, and how many of its instructions have been executed. */
  private index = 0;
  private done = 0;
  /** What the schedule has asked for in its latest turn, last first. */
  private pending: Pending[] = [];

  constructor(
    private readonly cores: readonly ReplayCore[],
    private readonly schedule: Iterator<void>,
  ) {}

  /** Whether the next move has never been made. */
  get isNew(): boolean {
    return this.index === this.tape.length;
  }

  next(): Move {
    if (!this.isNew) return this.read();
    for (;;) {
      const pending = this.pending.at(-1);
      const move = pending && firstMoveOf(pending);
      if (move) return move;
      if (pending) this.pending.pop();
      else this.plan();
    }
  }

  /** Notes that `count` of the next move is made. With `accessesLeft` undefined, it stopped at its limit of accesses. */
  made(move: Move, count: number, accessesLeft?: number): void {
    const { core, kind } = move;
    if (!this.isNew) {
      this.done = kind === 'execute' && count < move.count ? this.done + count : 0;
      if (this.done === 0 && count === move.count) this.index++;
      return;
    }
    if (kind !== 'execute' || count > 0) {
      const what = Math.min(count, UNLIMITED) * KINDS.length + KINDS.indexOf(kind);
      this.tape.push(what * this.cores.length + core.index);
      this.index++;
    }
    const pending = this.pending[this.pending.length - 1];
    if (pending.request === kind && kind !== 'execute') this.pending.pop();
    else if (pending.request === 'execute') pending.count -= count;
    else if (pending.request !== 'runAccesses') return;
    else if (accessesLeft === undefined) this.pending.pop();
    else pending.count = accessesLeft;
  }

  save(): () => void {
    const { index, done } = this;
    return () => void Object.assign(this, { index, done });
  }

  close(): void {
    this.tape.close();
  }

  private read(): Move {
    const entry = this.tape.at(this.index);
    const what = Math.floor(entry / this.cores.length);
    const count = Math.floor(what / KINDS.length);
    const core = this.cores[entry % this.cores.length];
    return { core, kind: KINDS[what % KINDS.length], count: count - this.done, accesses: Infinity };
  }

  private plan(): void {
    for (const core of this.cores)
      core.defer = (request, count) => this.pending.push({ core, request, count });
    try {
      if (this.schedule.next().done && this.pending.length === 0)
        throw new Mismatch('the log ends before the run did');
    } finally {
      for (const core of this.cores) core.defer = undefined;
    }
    this.pending.reverse();
  }
}

/** Undefined once the request is met. */
function firstMoveOf({ core, request, count }: Pending): Move | undefined {
  if (request === 'commit' || request === 'limitBuffer')
    return { core, kind: request, count, accesses: Infinity };
  const wanted = request === 'execute' ? count : request === 'runTo' ? count - core.position : Infinity;
  if (wanted <= 0) return undefined;
  const accesses = request === 'runAccesses' ? count : Infinity;
  if (core.untilVisit > 0)
    return { core, kind: 'execute', count: Math.min(wanted, core.untilVisit), accesses };
  return request === 'visit' || request === 'runTo' ? { core, kind: 'visit', count: 1, accesses } : undefined;
}
