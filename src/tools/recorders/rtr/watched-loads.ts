/**
 * The TSO hybrid (Xu, section 3.6): one core's loads that have passed a buffered store. If another core may
 * write such a load's line before the frontier reaches it, no order explains its value, so that is logged.
 *
 * Pointers differ between the replicas, so a follower's log holds what the follower itself loaded.
 */
import { InstructionLogReader, InstructionLogWriter } from '../inputs/instruction-log.js';
import type { Halves } from '../replay/replay-unit.js';
import type { Stage } from '../replay/stage.js';
import type { Session } from '../session.js';

export interface WatchedLoad {
  readonly instruction: number;
  readonly step: number;
  readonly firstLine: number;
  readonly lastLine: number;
  /** Each replica's, once it has performed the load. */
  readonly values: bigint[];
  overwritten: boolean;
}

const valueStream = (core: number, replica: number): string => `values/${replica}/${core}`;

export class WatchedLoads {
  logged = 0;
  /** Oldest first. */
  private readonly beyondFrontier: WatchedLoad[] = [];
  /** By instruction, those whose follower's value may be needed and has yet to come. */
  private readonly awaited = new Map<number, WatchedLoad>();
  private readonly logs: InstructionLogWriter[] = [];

  constructor(
    private readonly session: Session,
    private readonly core: number,
  ) {}

  add(load: WatchedLoad): void {
    this.beyondFrontier.push(load);
    if (this.session.replicas > 1) this.awaited.set(load.instruction, load);
  }

  followerLoaded(instruction: number, value: bigint): void {
    const load = this.awaited.get(instruction);
    if (!load) return;
    this.awaited.delete(instruction);
    load.values.push(value);
    if (instruction < (this.beyondFrontier.at(0)?.instruction ?? Infinity)) this.write(load, 1);
  }

  remoteWrite(line: number): void {
    for (const load of this.beyondFrontier)
      if (load.firstLine === line || load.lastLine === line) load.overwritten = true;
  }

  /** Lets go of the loads up to a step. Returns those that are ordered like any other access. */
  pass(frontier: number): WatchedLoad[] {
    const beyond = this.beyondFrontier.findIndex(({ step }) => step > frontier);
    const passed = this.beyondFrontier.splice(0, beyond < 0 ? Infinity : beyond);
    for (const load of passed) {
      if (load.overwritten) load.values.forEach((_, replica) => this.write(load, replica));
      else this.awaited.delete(load.instruction);
    }
    return passed.filter(({ overwritten }) => !overwritten);
  }

  private write({ instruction, values }: WatchedLoad, replica: number): void {
    this.logs[replica] ??= new InstructionLogWriter(this.session.log(valueStream(this.core, replica)));
    const stream = this.logs[replica].at(instruction);
    stream.uint(Number(values[replica] & 0xffff_ffffn));
    stream.uint(Number(values[replica] >> 32n));
    if (replica === 0) this.logged++;
  }
}

/** Makes the loads whose values were logged take them. */
export function substituteLoggedValues(stage: Stage): void {
  for (const { index, units } of stage.cores) {
    units.forEach((unit, replica) => {
      const stream = stage.log(valueStream(index, replica));
      if (stream.atEnd) return;
      unit.loggedValues = new InstructionLogReader(stream, (): Halves => [stream.uint(), stream.uint()]);
    });
  }
}
