/** The replicas' mappings side by side. After a bad jump, it shows where the same target fell in each. */
import type { VNode } from 'preact';
import { printable } from '../../../src/common/text.js';
import type { MappingGauge } from '../../../src/machine/gauges.js';
import type { Role } from '../../../src/machine/replica.js';
import type { RunPicture } from '../../protocol/picture.js';
import { ROLE_NAMES } from '../format.js';
import { Panel } from './panel.js';

const USES: Partial<Record<string, string>> = {
  'r-x': 'code',
  'r--': 'constants',
  'rw-': 'data',
};

/** Guard pages and reservations would only crowd out the rest. */
const isAccessible = ({ permissions }: MappingGauge): boolean => permissions !== '---';

export function AddressSpaces({ picture: { mappings, divergence } }: { picture: RunPicture }): VNode {
  const jump = divergence?.divergence.kind === 'jump' ? divergence.divergence : undefined;
  const roles = (['leader', 'follower'] as const).filter((role) => mappings[role].length > 0);
  return (
    <Panel
      name="spaces"
      title={roles.length === 1 ? 'Address space' : 'Address spaces'}
      caption={
        roles.length === 1
          ? 'An attacker who learns this layout can aim at it.'
          : 'The same contents, placed apart. Highest addresses first.'
      }
    >
      <div class="scroll" tabIndex={0} role="group" aria-label="Mappings">
        {roles.map((role) => (
          <Space
            key={role}
            role={role}
            mappings={mappings[role].filter(isAccessible)}
            target={jump?.[role].pc}
          />
        ))}
      </div>
    </Panel>
  );
}

interface SpaceProps {
  readonly role: Role;
  readonly mappings: readonly MappingGauge[];
  /** Where a jump went. */
  readonly target: string | undefined;
}

function Space({ role, mappings, target }: SpaceProps): VNode {
  const address = Number(target);
  const hit = mappings.find(({ start, end }) => Number(start) <= address && address < Number(end));
  const blocks = mappings.map((mapping) => (
    <li
      key={mapping.start}
      class={mapping === hit ? 'hit' : undefined}
      title={`${mapping.start} to ${mapping.end}, ${mapping.permissions}`}
    >
      <span>
        {labelOf(mapping)}
        {mapping === hit && <strong> ← jump</strong>}
      </span>
      <code>{mapping.start}</code>
    </li>
  ));
  if (target !== undefined && !hit) {
    const below = mappings.filter(({ start }) => Number(start) < address).length;
    const nowhere = (
      <li key="nowhere" class="hit nowhere">
        <span>
          nothing <strong>← jump</strong>
        </span>
        <code>{target}</code>
      </li>
    );
    blocks.splice(below, 0, nowhere);
  }
  return (
    <div class={`space ${role}`}>
      <h3>{ROLE_NAMES[role]}</h3>
      <ol>{blocks.reverse()}</ol>
    </div>
  );
}

function labelOf({ name, permissions }: MappingGauge): string {
  return printable(/^\[(.*)\]$/.exec(name)?.[1] ?? `${name} ${USES[permissions] ?? permissions}`);
}
