/**
 * Pausing, stepping and slow motion, all as one thing: a cycle that the run may advance to. Only the
 * run's own `pause`, `step` and `resume` are used, so pacing cannot change its result.
 *
 * A core's turn may last thousands of cycles, and cutting one short would change the races. So the machine
 * overshoots and then waits, while the pacer's own clock moves evenly up to it.
 */
import type { MachineRun } from '../../src/machine/run.js';
import type { Speed } from '../protocol/requests.js';

/** At `auto`, a short run takes seconds and one a thousand times longer only some ten more. */
const AUTO = { leastCyclesPerSecond: 2500, growthPerSecond: 0.6 };

export class Pacer {
  paused = true;
  /** The cycle that the run may advance to. */
  private target = 0;
  /** The target that the run was last sent towards. */
  private heading = 0;
  /** A request to the run has yet to take effect. */
  private asked = true;
  /** The last step was not exact, so the clock goes wherever the machine does. */
  private loose = false;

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

  /** It is never ahead of the machine. */
  get clock(): number {
    return Math.min(this.loose ? Infinity : Math.floor(this.target), this.run.machine.cycles);
  }

  /** Whether the run is paused and has made every step asked of it. */
  get still(): boolean {
    return this.paused && this.resting && this.target <= this.run.machine.cycles;
  }

  pause(): void {
    this.paused = true;
    this.aim(this.clock);
  }

  resume(): void {
    this.paused = false;
    this.aim(this.speed === 'full' ? Infinity : this.clock);
  }

  /** Pauses after this many more cycles. Steps that come in quick succession add up. */
  step(cycles: number, exact: boolean): void {
    const from = Math.max(exact ? this.clock : this.run.machine.cycles, this.paused ? this.target : 0);
    this.paused = true;
    this.aim(Math.min(from + cycles, Number.MAX_SAFE_INTEGER), !exact);
  }

  setSpeed(speed: Speed): void {
    this.speed = speed;
    if (!this.paused) this.resume();
  }

  /** Lets a slowed run go as far as it should in this much real time. One that is behind earns no credit. */
  tick(seconds: number): void {
    const { speed, target } = this;
    if (this.paused || speed === 'full' || !this.resting) return;
    const rate =
      speed === 'auto' ? Math.max(AUTO.leastCyclesPerSecond, target * AUTO.growthPerSecond) : speed;
    this.aim(Math.min(target + rate * seconds, Number.MAX_SAFE_INTEGER));
  }

  private get resting(): boolean {
    return this.run.state === 'paused' || this.run.state === 'finished';
  }

  private aim(target: number, loose = false): void {
    this.target = target;
    this.loose = loose;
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
