/** Stands between a hart and its memory, and passes on whatever a subclass does not override. */
import type { Counter, Environment, Exception, Hart } from '../../../isa/hart.js';
import type { Core } from '../../../chip/core.js';
import type { Hooks } from '../../../machine/hooks/hooks.js';

export class Interposer implements Environment {
  protected readonly hart: Hart;
  private readonly inner: Environment;

  constructor(core: Core, hooks: Hooks) {
    this.hart = core.hart;
    this.inner = core.memory;
    hooks.of(core).environment.claim(this);
  }

  load(base: number, offset: number, sizeBytes: number): number {
    return this.inner.load(base, offset, sizeBytes);
  }

  store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    this.inner.store(base, offset, sizeBytes, low, high);
  }

  update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    return this.inner.update(base, sizeBytes, replace);
  }

  loadReserved(base: number, sizeBytes: number): number {
    return this.inner.loadReserved(base, sizeBytes);
  }

  storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    return this.inner.storeConditional(base, sizeBytes, low, high);
  }

  fence(): void {
    this.inner.fence();
  }

  readCounter(counter: Counter): number {
    return this.inner.readCounter(counter);
  }

  raise(exception: Exception): void {
    this.inner.raise(exception);
  }
}
