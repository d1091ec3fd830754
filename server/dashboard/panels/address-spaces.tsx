/** The replicas' mappings side by side. After a divergence, it shows where the damaged pointer leads in each. */
import type { VNode } from 'preact';
import { printable } from '../../../src/common/text.js';
import type { MappingGauge } from '../../../src/machine/gauges.js';
import type { Role } from '../../../src/chip/replica.js';
import { LISTED_MAPPINGS } from '../../protocol/events.js';
import type { RunPicture } from '../../protocol/picture.js';
import { ROLE_NAMES } from '../format.js';
import { counterpart, damagedPointer, mappingAt, type DamagedPointer } from './damaged-pointer.js';
import { Panel } from './panel.js';

const USES: Partial<Record<string, string>> = {
  'r-x': 'code',
  'r--': 'constants',
  'rw-': 'data',
};

/** Guard pages and reservations would only crowd out the rest. */
const isAccessible = ({ permissions }: MappingGauge): boolean => permissions !== '---';

export function AddressSpaces({ picture }: { picture: RunPicture }): VNode {
  const { mappings } = picture;
  const roles = (['leader', 'follower'] as const).filter((role) => mappings[role].length > 0);
  const pointer = damagedPointer(picture);
  const sound = pointer && counterpart(picture, pointer);
  const actual = sound && pointer[sound.to];
  return (
    <Panel
      name={pointer ? 'spaces damaged' : 'spaces'}
      title={roles.length === 1 ? 'Address space' : 'Address spaces'}
      caption={
        roles.length === 1
          ? 'An attacker who learns this layout can aim at it.'
          : `The same contents, placed apart${pointer ? ', and where the damaged pointer leads in each' : ''}. Highest addresses first.`
      }
    >
      <div class="scroll" tabIndex={0} role="group" aria-label="Mappings">
        {roles.map((role) => (
          <Space key={role} role={role} mappings={mappings[role]} pointer={pointer} />
        ))}
      </div>
      {actual && actual !== sound.address && (
        <p>
          To mean what it means in the {sound.from}, the {sound.to}’s pointer would have to be{' '}
          <code>{sound.address}</code>. It is <code>{actual}</code>.
        </p>
      )}
    </Panel>
  );
}

interface SpaceProps {
  readonly role: Role;
  readonly mappings: readonly MappingGauge[];
  readonly pointer: DamagedPointer | undefined;
}

function Space({ role, mappings, pointer }: SpaceProps): VNode {
  const target = pointer?.[role] ?? null;
  const hit = mappingAt(mappings, target);
  const shown = mappings.filter((mapping) => isAccessible(mapping) || mapping === hit);
  const arrow = (
    <strong>
      ← {pointer?.name} <code>{target}</code>
    </strong>
  );
  const blocks = shown.map((mapping) => (
    <li
      key={mapping.start}
      class={mapping === hit ? 'hit' : undefined}
      title={`${mapping.start} to ${mapping.end}, ${mapping.permissions}`}
    >
      <span>
        {labelOf(mapping)} {mapping === hit && arrow}
      </span>
      <code>{mapping.start}</code>
    </li>
  ));
  if (target !== null && !hit) {
    const below = shown.filter(({ start }) => Number(start) < Number(target)).length;
    const nowhere = (
      <li key="nowhere" class="hit nowhere">
        <span>
          {mappings.length < LISTED_MAPPINGS ? 'nothing' : 'none of these'} {arrow}
        </span>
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
