/** Actions that wait for a time, earliest first. Those for the same time keep their order. */

interface Timer {
  readonly deadline: bigint;
  readonly fire: () => void;
}

export class TimerQueue {
  private readonly timers: Timer[] = [];

  /** `onChange` is called whenever `next` may have changed. */
  constructor(private readonly onChange: () => void) {}

  get next(): bigint | undefined {
    return this.timers.at(0)?.deadline;
  }

  /** Returns a function that cancels it. */
  add(deadline: bigint, fire: () => void): () => void {
    const timer = { deadline, fire };
    this.timers.splice(this.timers.findLastIndex((other) => other.deadline <= deadline) + 1, 0, timer);
    this.onChange();
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
      this.onChange();
    };
  }

  fireDue(now: bigint): void {
    while (this.timers.length > 0 && this.timers[0].deadline <= now) this.timers.shift()?.fire();
    this.onChange();
  }
}
