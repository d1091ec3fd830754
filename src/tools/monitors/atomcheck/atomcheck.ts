/**
 * The monitor `atomcheck`. Correct programs are full of unserialisable triples, so by default it reports one
 * only if the thread did not synchronise between its two accesses, or if it lost an update: it wrote back,
 * under a lock, something made from a value that it had read in an earlier critical section.
 */
import { hex } from '../../../common/text.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import type { CallStack, Trace } from '../guest/call-stack.js';
import { describeData } from '../guest/data-names.js';
import { Guest } from '../guest/guest.js';
import { Libraries } from '../guest/libraries.js';
import { sources } from '../resolve/by-instruction.js';
import type { Event } from '../resolve/event.js';
import { LabelRegisters } from '../resolve/label-registers.js';
import type { Lifeguard } from '../resolve/lifeguard.js';
import { Trailing, type TrailingOptions } from '../resolve/trailing.js';
import { AccessIntent, Intents } from './intent.js';
import { Interleavings, type LastAccess, type Pattern, type RemoteAccess } from './interleavings.js';

export interface AtomCheckOptions extends TrailingOptions {
  readonly pairs: 'intended' | 'all';
}

const HARM: Record<Pattern, string> = {
  'read-write-read': 'changed between two reads',
  'write-write-read': 'was overwritten between a write and the read that relies on it',
  'read-write-write': 'changed between a read and the write that relies on it',
  'write-read-write': 'was read between two writes',
};

const verb = (isWrite: boolean): string => (isWrite ? 'wrote' : 'read');

export class AtomCheck implements Lifeguard<LabelRegisters, AccessIntent> {
  private readonly intents = new Intents();
  private readonly interleavings = new Interleavings((...triple) => this.judge(...triple));
  private readonly guest: Guest;
  private readonly libraries: Libraries;
  private triples = 0;

  constructor(
    private readonly machine: Machine,
    private readonly options: AtomCheckOptions,
  ) {
    this.guest = Guest.of(machine);
    this.libraries = new Libraries(machine, this.guest);
  }

  attach(): Attachment {
    const { guest, interleavings } = this;
    guest.listen(this.intents);
    // Findings name the block that holds their address.
    guest.followHeap();
    const trailing = new Trailing(this.machine, 'atomcheck', this, this.options);
    trailing.framework.onDismissed = (thread) => interleavings.ended.add(thread);
    return trailing.attachment({ statistics: () => ({ unserialisableTriples: this.triples }) });
  }

  newRegisters(): LabelRegisters {
    return new LabelRegisters();
  }

  newDetail(): AccessIntent {
    return new AccessIntent();
  }

  capture(event: Event<AccessIntent>, core: Core, stack: CallStack): void {
    this.intents.capture(event, core, stack);
    // Until there is a second thread, nothing can come between two accesses.
    if (this.machine.kernel.process.threadsCreated === 1) event.detail.isChecked = false;
  }

  /** A value's label is the address that it was loaded from under a lock. It survives arithmetic and the stack. */
  propagate(event: Event<AccessIntent>, registers: LabelRegisters, bytes: Float64Array): void {
    const { op, destination, sizeBytes, address, detail } = event;
    const { labels } = registers;
    if (op === undefined) return void bytes.fill(0, 0, sizeBytes);
    const { left, right } = sources(op);
    if (sizeBytes === 0) return registers.set(destination, labels[left] || labels[right]);
    const isPrivate = event.kind === 'transfer' || detail.onOwnStack;
    const loaded = !event.reads ? 0 : isPrivate ? bytes[0] : detail.holdsLock ? address : 0;
    if (event.writes) {
      detail.storesOwnValue = labels[right] === address;
      for (let i = 0; i < sizeBytes; i++) bytes[i] = i === 0 && isPrivate ? labels[right] : 0;
    }
    registers.set(destination, loaded);
  }

  accessed(event: Event<AccessIntent>): void {
    if (event.kind === 'instruction' && event.op && event.detail.isChecked) this.interleavings.add(event);
  }

  discarded(start: number, end: number): void {
    this.interleavings.discard(start, end);
  }

  /** Lazy binding races by design, and so does stdio before it takes a stream's lock. */
  private isInLibrary(access: Trace): boolean {
    return this.libraries.isRuntime(access.pc) || this.libraries.isInternal(access);
  }

  private judge(
    pattern: Pattern,
    previous: LastAccess,
    remote: RemoteAccess,
    current: Event<AccessIntent>,
  ): void {
    const { epoch, phase, holdsLock, storesOwnValue } = current.detail;
    // One load that reads a word again and again is waiting for it to change.
    const isUnsynchronised = previous.epoch === epoch && previous.pc !== current.pc;
    const isLostUpdate =
      pattern === 'read-write-write' && storesOwnValue && holdsLock && previous.phase === phase;
    this.triples++;
    if (!isUnsynchronised && !isLostUpdate && this.options.pairs !== 'all') return;
    if ([previous, remote, current].some((access) => this.isInLibrary(access))) return;

    const { guest } = this;
    const { thread, core, readyAt, address } = current;
    this.machine.findings.add('atomcheck', pattern, `${previous.pc} ${current.pc}`, () => {
      const block = guest.blockHolding(address);
      const gap = isLostUpdate && !isUnsynchronised ? ', in an earlier critical section' : '';
      return {
        message: `${describeData(guest, address)} ${HARM[pattern]}`,
        thread,
        core,
        cycle: readyAt,
        address: hex(address),
        backtrace: guest.backtrace(current),
        notes: [
          {
            message: `The same thread ${verb(previous.isWrite)} it here${gap}:`,
            backtrace: guest.backtrace(previous),
          },
          {
            message: `In between, thread ${remote.thread} ${verb(remote.isWrite)} it here:`,
            backtrace: guest.backtrace(remote),
          },
          ...(block
            ? [
                {
                  message: 'The block was allocated here:',
                  backtrace: guest.backtrace(block.allocation.trace),
                },
              ]
            : []),
        ],
      };
    });
  }
}
