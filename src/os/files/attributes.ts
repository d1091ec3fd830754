/** The extended attributes of a file in memory. They take room in its volume. */
import type { Payload } from '../payload.js';
import type { Budget } from './budget.js';

/** About what an empty one costs the host. */
const ENTRY_BYTES = 512;

const costOf = (value: Payload | undefined): number => (value ? ENTRY_BYTES + value.bytes.length : 0);

export class Attributes {
  private values: Map<string, Payload> | undefined = undefined;

  constructor(private readonly space: Budget) {}

  get names(): string[] {
    return [...(this.values?.keys() ?? [])];
  }

  get(name: string): Payload | undefined {
    return this.values?.get(name);
  }

  /** No value removes it. */
  set(name: string, value: Payload | undefined): void {
    this.space.take(costOf(value) - costOf(this.get(name)));
    if (value) (this.values ??= new Map()).set(name, value);
    else this.values?.delete(name);
  }

  clear(): void {
    for (const name of this.names) this.set(name, undefined);
  }
}
