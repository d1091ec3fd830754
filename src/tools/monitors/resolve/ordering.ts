/** The monitor `resolve`: it keeps no metadata, and reports the cycles that the framework finds. */
import { hex } from '../../../common/text.js';
import type { Machine } from '../../../machine/machine.js';
import type { Attachment } from '../../../machine/hooks/tool.js';
import { Guest } from '../guest/guest.js';
import { describeLinks } from './cycle-report.js';
import type { CycleCause } from './framework.js';
import { LabelRegisters } from './label-registers.js';
import type { Lifeguard } from './lifeguard.js';
import { Trailing, type TrailingOptions } from './trailing.js';

const NO_METADATA: Lifeguard = {
  newRegisters: () => new LabelRegisters(),
  newDetail: () => undefined,
  propagate() {},
};

const HEADLINES: Record<CycleCause, string> = {
  'non-sc': 'in an order that sequential consistency forbids; a fence or an atomic is missing',
  'false-sharing': 'in a cycle that only false sharing makes; padding would remove it',
};

export function attachOrdering(
  machine: Machine,
  options: TrailingOptions & { sharing: boolean },
): Attachment {
  const guest = Guest.of(machine);
  const trailing = new Trailing(machine, 'resolve', NO_METADATA, options);
  // Findings name the block that holds an address. That is not worth a warning about missing symbols.
  if (!guest.isStripped) guest.followHeap();
  trailing.onCycle = ({ cause, links }) => {
    if (cause === 'false-sharing' && !options.sharing) return;
    const places = links.flatMap(({ from, to }) => [from.pc, to.pc]).sort((a, b) => a - b);
    machine.findings.add('resolve', cause, places.join(), () => {
      const [{ to }] = links;
      const threads = links.map((link) => link.to.thread).sort((a, b) => a - b);
      return {
        message: `threads ${threads.slice(0, -1).join(', ')} and ${threads.at(-1)} accessed memory ${HEADLINES[cause]}`,
        cycle: to.readyAt,
        address: hex(to.address),
        notes: describeLinks(guest, links),
      };
    });
  };
  return trailing.attachment();
}
