/** The dynamic loader, which has no symbols and which every monitor must make allowances for. */
import type { Machine } from '../../../machine/machine.js';

export function isInLoader({ settings, chip }: Machine, pc: number): boolean {
  const { interpreter } = settings.executable;
  return interpreter !== undefined && chip.spaces[0].mappingAt(pc)?.backing.name === interpreter.path;
}
