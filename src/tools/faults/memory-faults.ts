/** The faults of cores, store buffers, caches and the bus, as users name them. The parts themselves are in `hardware`. */
import { DremError } from '../../common/errors.js';
import type { Machine } from '../../machine/machine.js';
import type { Tool } from '../../machine/hooks/tool.js';
import { choice, count, type Kind, type Option } from '../../machine/hooks/tool-spec.js';
import type { Faults } from '../checkers/hardware/faults.js';
import { memorySystemOf } from '../checkers/hardware/memory-system.js';
import { faultKind, type TriggerOptions } from './trigger.js';

type Settings<Name extends keyof Faults> = Omit<NonNullable<Faults[Name]>, 'fault'>;
type Options<Name extends keyof Faults> = {
  readonly [Key in keyof Settings<Name>]: Option<Settings<Name>[Key]>;
};

/** These mean nothing unless stores wait in a buffer. */
const NEED_STORE_BUFFER: readonly (keyof Faults)[] = ['sb-reorder', 'sb-bad-forward', 'fence-skip'];

const delay = (about: string): { delay: Option<number> } => ({
  delay: count(`how many cycles ${about}`, 300, 1, 1_000_000),
});
const message = choice('the kind of message to strike', 'any', 'request', 'response', 'write-back');

function bufferEveryStore(name: string, { chip }: Machine): void {
  for (const { leader } of chip.cpus) {
    if (!leader.buffering)
      throw new DremError(
        `${name} needs a store buffer, and a sequentially consistent machine has none.`,
        'Add --memory-model tso.',
      );
    leader.buffering.bypasses = false;
  }
}

function row<Name extends keyof Faults>(
  name: Name,
  period: number,
  summary: string,
  options: Options<Name>,
): Kind<Tool, Name, TriggerOptions & Options<Name>> {
  return faultKind({ name, summary, period, options }, (machine, fault, settings) => {
    if (NEED_STORE_BUFFER.includes(name)) bufferEveryStore(name, machine);
    memorySystemOf(machine).install(name, { ...(settings as object), fault } as unknown as Faults[Name]);
  });
}

export const MEMORY_FAULTS = [
  row('sb-drop', 50, 'a store retires and never reaches the cache', {}),
  row('sb-flip', 50, 'a bit of a retired store flips before it commits', {}),
  row(
    'sb-reorder',
    10,
    'younger stores commit before the oldest buffered one (TSO only)',
    delay('the oldest is late by'),
  ),
  row('sb-bad-forward', 10, 'a load misses the youngest buffered store that it overlaps (TSO only)', {}),
  row('fence-skip', 2, 'a fence does not wait for the store buffer (TSO only)', {}),
  row('load-flip', 50, 'a bit of a loaded value flips', {}),
  row('load-early', 10, 'a load overtakes an older load', delay('the older load waits')),
  row('store-early', 10, 'a store overtakes an older load', delay('the load waits')),
  row(
    'atomic-split',
    4,
    "other cores' stores can land inside an AMO, or between lr and sc",
    delay("lie between an AMO's halves"),
  ),
  row('snoop-drop', 8, "a cache ignores another's request for a line that it holds", {
    holder: choice('an owner has the line Modified or Exclusive', 'any', 'owner', 'sharer'),
  }),
  row(
    'snoop-delay',
    8,
    'a cache answers a request, and gives up the line only later',
    delay('it keeps the line'),
  ),
  row('owner-silent', 8, 'a cache gives up a modified line without sending it, so stale memory answers', {}),
  row('upgrade-skip', 4, 'a cache writes a shared line with no bus request', {}),
  row('state-flip', 50, "a bit of a cached line's state flips", {}),
  row('line-flip', 50, "a bit of a cached line's data flips", {}),
  row('msg-flip', 20, 'a bit of a bus message flips on its way to one node', {
    message,
    field: choice(
      "what the bit is in: a line's data, its address, or a request's type",
      'any',
      'data',
      'address',
      'type',
    ),
  }),
  row('msg-drop', 20, 'a bus message does not reach one node', { message }),
  row('msg-duplicate', 20, 'a bus message reaches one node again, after the next request', { message }),
  row('msg-misroute', 20, 'a bus message goes to the wrong node', { message }),
  row('msg-reorder', 20, 'a bus message reaches one node only after the next request', { message }),
] as const;
