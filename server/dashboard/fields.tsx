/** Labelled form controls. */
import type { ComponentChildren, VNode } from 'preact';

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
