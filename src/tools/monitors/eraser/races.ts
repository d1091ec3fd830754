/** A race as a finding: both accesses, the locks that each held, and what the memory is. */
import { counted, hex } from '../../../common/text.js';
import type { Core } from '../../../chip/core.js';
import type { FindingNote } from '../../../machine/findings.js';
import { traceKey, type Trace } from '../guest/call-stack.js';
import { sourceNameOf } from '../guest/data-names.js';
import type { Libraries } from '../guest/libraries.js';
import type { ShadowMemory } from '../shadow/shadow-memory.js';
import type { Visit } from './history.js';

const MAX_ADDRESSES = 1 << 16;

export class Races {
  /** The place of the first race on each address. Later ones there are repeats of it, as `x++` against itself is. */
  private readonly places = new Map<number, string>();
  private readonly internal = new Map<Trace, boolean>();

  constructor(
    private readonly memory: ShadowMemory,
    private readonly libraries: Libraries,
  ) {}

  report(core: Core, address: number, later: Visit, earlier: Visit): void {
    const { memory, places } = this;
    const { machine, guest, sites } = memory;
    const [trace, other] = [sites.trace(later.site), sites.trace(earlier.site)];
    if (!trace || !other || this.isInternal(trace) || this.isInternal(other)) return;
    const [thread, otherThread] = [later.lockset.thread, earlier.lockset.thread];
    const place =
      places.get(address) ??
      [trace, other]
        .map((each) => traceKey(each, 2))
        .sort()
        .join();
    if (places.size < MAX_ADDRESSES) places.set(address, place);
    machine.findings.add('eraser', 'data-race', place, () => ({
      message: `data race: ${describe(memory, later, ` of ${nameOf(memory, address)}`)}`,
      ...memory.observe({ thread, core, trace }),
      address: hex(address),
      notes: [
        {
          message: `It races with ${describe(memory, earlier, ` by thread ${otherThread}`)}:`,
          backtrace: guest.backtrace(other),
        },
        ...blockOf(memory, address),
        ...[thread, otherThread].flatMap((each) => creationOf(memory, each)),
      ],
    }));
  }

  /** A race in a loop asks about the same two sites again and again. */
  private isInternal(site: Trace): boolean {
    const answer = this.internal.get(site) ?? this.libraries.isInternal(site);
    this.internal.set(site, answer);
    return answer;
  }
}

function describe(memory: ShadowMemory, { isWrite, lockset }: Visit, detail: string): string {
  const locks = lockset.holds.map(
    ({ address, shared }) => `${nameOf(memory, address)}${shared ? ' for reading' : ''}`,
  );
  return `a ${isWrite ? 'write' : 'read'}${detail}, with ${[...new Set(locks)].join(' and ') || 'no lock'} held`;
}

export function nameOf({ guest }: ShadowMemory, address: number): string {
  const { symbol, linkAddress = 0 } = guest.places.locate('leader', address) ?? {};
  if (!symbol?.sizeBytes) return hex(address);
  const offset = linkAddress - symbol.address;
  return sourceNameOf(symbol) + (offset === 0 ? '' : `+${offset}`);
}

function blockOf({ guest }: ShadowMemory, address: number): FindingNote[] {
  const block = guest.blockHolding(address);
  if (!block || block.release) return [];
  const place = `${counted(address - block.address, 'byte')} inside a block of ${counted(block.sizeBytes, 'byte')}`;
  const message = `Address ${hex(address)} is ${place}, allocated by thread ${block.allocation.thread} here:`;
  return [{ message, backtrace: guest.backtrace(block.allocation.trace) }];
}

function creationOf({ guest }: ShadowMemory, thread: number): FindingNote[] {
  const { origin } = guest.stackOf(thread);
  if (!origin) return [];
  return [
    {
      message: `Thread ${thread} was created by thread ${origin.thread} here:`,
      backtrace: guest.backtrace(origin.trace),
    },
  ];
}
