/** Chooses the engine from what tools and probes subscribe to, so that none of them misses an event. */
import type { Core } from '../../chip/core.js';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import type { EngineName } from '../options.js';

/** What a tool can set on a core without a hook, and translated code would pass by. */
const slotsOf = ({ beforeBlock, onRetire, onTransfer, memory, hart }: Core): unknown[] => [
  beforeBlock.length,
  onRetire,
  onTransfer,
  memory.listener,
  memory.datapath,
  hart.environment,
];

export class EngineChoice {
  private subscriber = 'a tool';
  private needsInterpreter = false;
  private chosen: EngineName | undefined = undefined;

  constructor(
    private readonly cores: readonly Core[],
    /** What the user asked for, if anything. */
    private readonly wanted: EngineName | undefined,
  ) {}

  /** Does what `subscriber` does to attach itself, and notes whether that needs the interpreter. */
  follow<Result>(subscriber: string, subscribe: () => Result): Result {
    this.subscriber = subscriber;
    const before = this.cores.flatMap(slotsOf);
    const result = subscribe();
    if (this.cores.flatMap(slotsOf).some((slot, index) => slot !== before[index])) this.requireInterpreter();
    return result;
  }

  requireInterpreter(): void {
    if (this.chosen === 'translator') {
      throw new DremError(
        'A tool subscribed to single instructions, loads or stores after the translator had been chosen.',
        'Subscribe in attach() or ready(), or give the tool needsInterpreter: true.',
      );
    }
    if (this.wanted === 'translator') {
      throw new DremError(
        `The translator cannot report single instructions, loads or stores to ${printable(this.subscriber)}.`,
        'Leave the engine unset.',
      );
    }
    this.needsInterpreter = true;
  }

  choose(): EngineName {
    return (this.chosen = this.wanted ?? (this.needsInterpreter ? 'interpreter' : 'translator'));
  }
}
