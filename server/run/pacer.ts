/**
 * Pausing, stepping and slow motion, all as one thing: a cycle that the run may advance to. Only the
 * run's own `pause`, `step` and `resume` are used, so pacing cannot change its result.
 */
import type { MachineRun } from '../../src/machine/run.js';
import type { Speed } from '../protocol/requests.js';

/** At `auto`, a short run takes seconds and one a thousand times longer only some ten more. */
const AUTO = { leastCyclesPerSecond: 2500, growthPerSecond: 0.6, longestStillSeconds: 0.5 };

export class Pacer {
  paused = true;
  /** The cycle that the run may advance to. */
  private target = 0;
  /** The target that the run was last sent towards. */
  private heading = 0;
  /** A request to the run has yet to take effect. */
  private asked = true;

  /** The run waits at cycle 0 until `resume` or `step`. `onRest` is called whenever it reaches its target. */
  constructor(
    private readonly run: MachineRun,
    public speed: Speed,
    private readonly onRest: () => void,
  ) {
    run.pause();
    run.onState(() => {
      this.asked = false;
      this.drive();
    });
  }

  /** Whether the run is paused and has made every step asked of it. */
  get still(): boolean {
    return this.paused && this.run.state === 'paused' && this.target <= this.run.machine.cycles;
  }

  pause(): void {
    this.paused = true;
    this.aim(this.run.machine.cycles);
  }

  resume(): void {
    this.paused = false;
    this.aim(this.speed === 'full' ? Infinity : this.run.machine.cycles);
  }

  /** Pauses after this many more cycles. Steps that come in quick succession add up. */
  step(cycles: number): void {
    const from = Math.max(this.run.machine.cycles, this.paused ? this.target : 0);
    this.paused = true;
    this.aim(Math.min(from + cycles, Number.MAX_SAFE_INTEGER));
  }

  setSpeed(speed: Speed): void {
    this.speed = speed;
    if (!this.paused) this.resume();
  }

  /** Lets a slowed run go as far as it should in this much real time. One that is behind earns no credit. */
  tick(seconds: number): void {
    const { speed, target } = this;
    if (this.paused || speed === 'full' || this.run.state !== 'paused') return;
    if (speed !== 'auto') return this.aim(Math.min(target + speed * seconds, Number.MAX_SAFE_INTEGER));
    const { cycles } = this.run.machine;
    const rate = Math.max(AUTO.leastCyclesPerSecond, cycles * AUTO.growthPerSecond);
    // A lone core overshoots by thousands of cycles. Waiting all of that out would look like a hang.
    this.aim(Math.max(target, cycles - rate * AUTO.longestStillSeconds) + rate * seconds);
  }

  private aim(target: number): void {
    this.target = target;
    this.drive();
  }

  private drive(): void {
    const { run, target } = this;
    if (this.asked) return;
    if (run.state === 'running' && this.heading !== target) return this.ask(() => run.pause());
    if (run.state !== 'paused') return;
    const cycles = Math.ceil(target - run.machine.cycles);
    this.heading = target;
    if (cycles <= 0) return this.onRest();
    this.ask(() => (cycles === Infinity ? run.resume() : run.step(cycles)));
  }

  private ask(request: () => void): void {
    this.asked = true;
    request();
  }
}
