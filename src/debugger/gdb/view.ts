/** A target as one of its replicas has it. The view outlasts a connection, since GDB finds symbols only as it connects. */
import type { Role } from '../../chip/replica.js';
import { DremError } from '../../common/errors.js';
import { oneOf, wholeNumber } from '../../common/checks.js';
import { grouped, parseNumber } from '../../common/text.js';
import { PAGE_BYTES } from '../../memory/frames.js';
import { baseOf } from '../../os/loader/layout.js';
import type { Target } from './target.js';

const ROLES: readonly Role[] = ['leader', 'follower'];
const STALE = 'GDB still shows what it read before, until: maintenance flush register-cache';

const HELP = [
  'monitor why                      how the run ended',
  'monitor when                     how many instructions have been retired',
  'monitor seek N                   go to where N have been, in a replay',
  'monitor replica leader|follower  whose registers and memory are shown',
];

export class View {
  replica = 0;

  constructor(readonly target: Target) {}

  /** What the executable's addresses are moved by. */
  get imageBase(): number {
    return baseOf(this.target.machine.settings.layout.regions.image[ROLES[this.replica]]);
  }

  /** The auxiliary vector, from the stack as the loader made it. It follows the arguments and the environment. */
  get auxiliary(): Uint8Array {
    const space = this.target.machine.chip.spaces[this.replica];
    const stack = space.mappings.find(({ backing }) => backing.name === '[stack]' && backing.bytes);
    const bytes = Buffer.from((stack && space.bytesOf(stack.backing)) ?? []);
    const afterNull = (from: number, stride: number): number => {
      let at = from;
      while (at + 8 <= bytes.length && bytes.readBigUInt64LE(at) !== 0n) at += stride;
      return at + stride;
    };
    const start = afterNull(afterNull(8, 8), 8);
    return bytes.subarray(start, afterNull(start, 16));
  }

  toLeader(address: number): number {
    return this.replica === 0
      ? address
      : this.target.machine.settings.layout.offsets.reversed().toFollower(address);
  }

  /** As much as is mapped from an address on. */
  read(thread: number, address: number, length: number): Uint8Array {
    const space = this.target.machine.chip.spaces[this.replica];
    let mapped = 0;
    while (mapped < length && space.mappingAt(address + mapped))
      mapped = space.pageStart(address + mapped) + PAGE_BYTES - address;
    return this.target.read(thread, this.replica, address, Math.min(mapped, length)) ?? new Uint8Array(0);
  }

  /** Carries out a `monitor` command, and gives its answer. Throws a `DremError` for a bad one. */
  monitor(command: string): string[] | Promise<string[]> {
    const { target } = this;
    const [name, argument = ''] = command.trim().split(/\s+/);
    const when = (): string => `The leaders have retired ${grouped(target.instructions)} instructions.`;
    switch (oneOf('monitor command', name || 'help', ['why', 'when', 'seek', 'replica', 'help'])) {
      case 'why':
        return target.why();
      case 'when':
        return [when()];
      case 'seek': {
        if (!target.seek)
          throw new DremError('A live run cannot seek.', 'Use drem debug, or drem replay --gdb.');
        const count = wholeNumber('instruction count', parseNumber('The instruction count', argument), 0);
        return target.seek(count).then(() => [when(), STALE]);
      }
      case 'replica':
        return argument
          ? this.show(oneOf('replica', argument, ROLES))
          : [`The ${ROLES[this.replica]} is shown.`];
      case 'help':
        return HELP;
    }
  }

  private show(role: Role): string[] {
    if (ROLES.indexOf(role) >= this.target.machine.chip.spaces.length)
      throw new DremError('There is no follower to show.', 'Run the program with --mode drem.');
    this.replica = ROLES.indexOf(role);
    return [
      `The ${role} is shown. ${STALE}`,
      'To have symbols at its addresses, disconnect and connect again.',
    ];
  }
}
