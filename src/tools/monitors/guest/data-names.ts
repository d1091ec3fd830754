/** Names for the addresses of data. It searches, so it is for reports. */
import { counted, hex } from '../../../common/text.js';
import { demangle } from '../../../os/loader/demangle.js';
import type { Guest } from './guest.js';

/** A C++ symbol's name as the source has it, and any other as it is. */
export const sourceNameOf = ({ name }: { readonly name: string }): string => demangle(name) ?? name;

/** Such as "0x12040 (table+0x8)" or "0x3f9a0 (8 bytes into a heap block of 24 bytes)". */
export function describeData(guest: Guest, address: number): string {
  const { symbol, linkAddress = 0, mapping } = guest.places.locate('leader', address) ?? {};
  const block = symbol ? undefined : guest.blockHolding(address);
  const offset = symbol ? linkAddress - symbol.address : address - (block?.address ?? 0);
  let name = mapping === '[stack]' ? "on the main thread's stack" : undefined;
  if (symbol) name = `${sourceNameOf(symbol)}${offset ? `+${hex(offset)}` : ''}`;
  else if (block)
    name = `${counted(offset, 'byte')} into a heap block of ${counted(block.sizeBytes, 'byte')}`;
  return name ? `${hex(address)} (${name})` : hex(address);
}
