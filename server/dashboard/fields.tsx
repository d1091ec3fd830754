/** Labelled form controls. */
import type { ComponentChildren, VNode } from 'preact';
import type { Speed } from '../protocol/requests.js';
import { compact } from './format.js';

const SPEEDS: readonly Speed[] = ['auto', 1e3, 1e4, 1e5, 1e6, 'full'];

export function Field({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

interface ChoiceProps<Value extends string | number> {
  readonly label: string;
  readonly values: readonly Value[];
  readonly value: Value | undefined;
  readonly names?: Partial<Record<Value, string>>;
  readonly onChange: (value: Value) => void;
}

export function Choice<Value extends string | number>({
  label,
  values,
  value,
  names,
  onChange,
}: ChoiceProps<Value>): VNode {
  return (
    <Field label={label}>
      <select value={value} onChange={({ currentTarget }) => onChange(values[currentTarget.selectedIndex])}>
        {values.map((each) => (
          <option key={each} value={each}>
            {names?.[each] ?? each}
          </option>
        ))}
      </select>
    </Field>
  );
}

/** Another client may have set a speed that is not one of ours. */
export function SpeedChoice(props: Pick<ChoiceProps<Speed>, 'label' | 'onChange'> & { value: Speed }): VNode {
  const values = SPEEDS.includes(props.value) ? SPEEDS : [...SPEEDS, props.value];
  const rates = values.flatMap((speed) =>
    typeof speed === 'number' ? [[speed, `${compact(speed)} cycles/s`] as const] : [],
  );
  return (
    <Choice
      {...props}
      values={values}
      names={{ auto: 'Slow motion', full: 'Full speed', ...Object.fromEntries(rates) }}
    />
  );
}
