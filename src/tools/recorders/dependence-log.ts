/** A log of which step must wait for which, as `rtr` and `ecmon` write it. `replay/dependences.ts` follows one. */
import type { StreamReader } from './container/reader.js';
import type { StreamWriter } from './container/writer.js';
import type { Session } from './session.js';

/** Between two given cores: step `destination` of one waits until the other has completed step `source`. */
export interface Dependence {
  readonly source: number;
  readonly destination: number;
}

/** The dependences of one core on another, in order of destination. */
export type DependenceFeed = (core: number, sourceCore: number) => Iterator<Dependence, void>;

/** Each ordered pair of cores has a stream, so an entry need not name them. */
export const pairStream = (core: number, sourceCore: number): string => `${sourceCore}-${core}`;

/** The plain encoding: the differences from the pair's last destination and source. */
export class DependenceLog {
  entries = 0;
  private readonly pairs = new Map<number, { stream: StreamWriter; source: number; destination: number }>();

  constructor(private readonly session: Session) {}

  /** A pair's destinations must not decrease. */
  add(core: number, sourceCore: number, { source, destination }: Dependence): void {
    const key = core * this.session.leaders.length + sourceCore;
    let last = this.pairs.get(key);
    if (!last) {
      last = { stream: this.session.log(pairStream(core, sourceCore)), source: 0, destination: 0 };
      this.pairs.set(key, last);
    }
    last.stream.uint(destination - last.destination);
    last.stream.int(source - last.source);
    last.source = source;
    last.destination = destination;
    this.entries++;
  }
}

/** What a `DependenceLog` wrote. */
export function plainFeed(logs: { log(name: string): StreamReader }): DependenceFeed {
  return function* (core, sourceCore) {
    const stream = logs.log(pairStream(core, sourceCore));
    for (let source = 0, destination = 0; !stream.atEnd;) {
      destination += stream.uint();
      source += stream.int();
      yield { source, destination };
    }
  };
}
