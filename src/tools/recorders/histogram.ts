/** Counts by bucket, for a recorder's statistics. */
export class Histogram {
  private readonly counts = new Map<string | number, number>();

  add(bucket: string | number): void {
    this.counts.set(bucket, (this.counts.get(bucket) ?? 0) + 1);
  }

  /** Buckets that are numbers come in ascending order. */
  toObject(): Record<string, number> {
    return Object.fromEntries(this.counts);
  }
}
