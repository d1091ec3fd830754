/** The signal that each trap becomes, and the words for it in a crash report. */
import { hex } from '../../common/text.js';
import { instructionAt } from '../../memory/code-cache.js';
import { describeIllegal } from '../../isa/extensions.js';
import type { AddressSpace } from '../../memory/address-space.js';
import type { Cpu, Trap } from '../hardware.js';
import type { Replicas } from '../replicas.js';
import { CODES, SIGNALS, type SignalInfo } from './numbers.js';

const ACTIONS = { load: 'a load from', store: 'a store to', fetch: 'a jump to' };
const LACKS = { load: 'readable', store: 'writable', fetch: 'executable' };

export function signalForFault(
  trap: Trap,
  { harts }: Cpu,
  space: AddressSpace,
  replicas: Replicas,
): SignalInfo {
  const value = replicas.alike(0n);
  if (!('address' in trap)) {
    const origin = harts.map((hart) => hart.exactPc);
    if (trap.kind === 'breakpoint') {
      return { signal: SIGNALS.SIGTRAP, code: CODES.breakpoint, origin, value, cause: 'a breakpoint' };
    }
    const cause = `${describeIllegal(instructionAt(space, harts[0].pc)?.word ?? 0)}, which is not valid in RV64GC user mode`;
    return { signal: SIGNALS.SIGILL, code: CODES.illegalOpcode, origin, value, cause };
  }

  const address = Number(trap.address);
  const origin = replicas.addresses(address).map((each) => (each === address ? trap.address : BigInt(each)));
  const action = `${ACTIONS[trap.access]} ${hex(trap.address)}`;
  if (trap.kind === 'misaligned') {
    const cause = `${action}, which is misaligned for an atomic instruction`;
    return { signal: SIGNALS.SIGBUS, code: CODES.misaligned, origin, value, cause };
  }
  const mapped = space.mappingAt(address) !== undefined;
  const cause = `${action}, which is not ${mapped ? LACKS[trap.access] : 'mapped'}`;
  return { signal: SIGNALS.SIGSEGV, code: mapped ? CODES.forbidden : CODES.unmapped, origin, value, cause };
}
