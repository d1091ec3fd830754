/**
 * Decides when a fault fires, and keeps the record of that. The part that can fail asks at each opportunity.
 * The trigger draws from a stream of its own, so a run is the same as without it until the first firing.
 */
import { DremError } from '../../common/errors.js';
import { Random } from '../../common/random.js';
import { grouped, hex } from '../../common/text.js';
import type { Machine } from '../../machine/machine.js';
import type { Attachment, Tool } from '../../machine/hooks/tool.js';
import {
  count,
  kind,
  type Kind,
  type Option,
  type OptionTable,
  type OptionValues,
} from '../../machine/hooks/tool-spec.js';
import type { Fault } from '../checkers/hardware/faults.js';

/** The statistics list this many firings, and count the rest. */
const LISTED_FIRINGS = 100;
const MAX_PERIOD = 2 ** 29;
const INSTRUCTION_LIMIT = 50_000_000;

export type TriggerOptions = Record<
  'every' | 'cycle' | 'opportunity' | 'core' | 'address' | 'limit',
  Option<number | undefined>
>;

function triggerOptions(period: number): TriggerOptions {
  return {
    every: count(
      `fire at one in about this many opportunities; ${period} unless another option is given`,
      undefined,
      1,
      MAX_PERIOD,
    ),
    cycle: count('fire once, at the first opportunity from this cycle on', undefined, 0),
    opportunity: count(
      'fire once, at this opportunity, counting from 1 those that the other options allow',
      undefined,
      1,
    ),
    core: count('fire once, on this core', undefined, 0),
    address: count("fire once, at this address in the leader's layout", undefined, 0),
    limit: count(
      `end the run this many instructions after the first firing, in case the guest hangs; ${grouped(INSTRUCTION_LIMIT)} unless the run has a limit`,
      undefined,
      1,
    ),
  };
}

export interface Firing {
  readonly cycle: number;
  readonly core: number;
  readonly address: string;
  /** Giving this as the option `opportunity` repeats the first firing alone. */
  readonly opportunity: number;
  effect?: string;
}

export interface FaultStatistics {
  readonly opportunities: number;
  readonly fired: number;
  readonly firings: readonly Firing[];
}

export class Trigger implements Fault {
  readonly random: Random;
  private readonly schedule: Random;
  private readonly firings: Firing[] = [];
  private opportunities = 0;
  private fired = 0;
  /** The mean number of opportunities between firings, or undefined if there is to be one. */
  private readonly period: number | undefined;
  private next: number;
  private imposedLimit: number | undefined = undefined;

  constructor(
    private readonly name: string,
    private readonly machine: Machine,
    private readonly options: OptionValues<TriggerOptions>,
    usualPeriod: number,
  ) {
    const { every, cycle, opportunity, core, address } = options;
    const { seed, pairs } = machine.settings;
    if (core !== undefined && core >= pairs)
      throw new DremError(
        `There is no core ${core} to inject ${name} into.`,
        `Give a core from 0 to ${pairs - 1}.`,
      );
    const isAimed = (cycle ?? opportunity ?? core ?? address) !== undefined;
    this.random = new Random(seed, `${name} effect`);
    this.schedule = new Random(seed, `${name} schedule`);
    this.period = every ?? (isAimed ? undefined : usualPeriod);
    this.next = opportunity ?? 1 + this.schedule.below(this.period ?? 1);
  }

  fires(core: number, cycle: number, address: number, sizeBytes: number): boolean {
    const { options } = this;
    if ((options.core ?? core) !== core || cycle < (options.cycle ?? 0)) return false;
    const offset = (options.address ?? address) - address;
    if (offset < 0 || offset >= sizeBytes || ++this.opportunities !== this.next) return false;

    if (this.period !== undefined) this.next += 1 + this.schedule.below(2 * this.period - 1);
    if (this.fired++ === 0) this.limitRun();
    if (this.fired <= LISTED_FIRINGS)
      this.firings.push({ cycle, core, address: hex(address), opportunity: this.opportunities });
    return true;
  }

  describe(effect: string): void {
    const firing = this.firings.at(this.fired - 1);
    if (firing) firing.effect = firing.effect === undefined ? effect : `${firing.effect}: ${effect}`;
  }

  /** Explains a run that the fault never met, or that its limit ended. */
  finish(): void {
    const { name, machine, imposedLimit } = this;
    const { outcome } = machine;
    if (this.fired === 0)
      machine.warn(`${name} never fired: the run gave it ${grouped(this.opportunities)} opportunities`);
    if (imposedLimit !== undefined && outcome?.kind === 'limit' && outcome.limit === 'instructions')
      machine.warn(
        `the run was ended ${grouped(imposedLimit)} instructions after ${name} first fired; ${name}:limit=N allows more`,
      );
  }

  statistics(): FaultStatistics {
    return { opportunities: this.opportunities, fired: this.fired, firings: this.firings };
  }

  /** A guest may spin for ever on what the fault has lost. */
  private limitRun(): void {
    const { chip, settings } = this.machine;
    const limit =
      this.options.limit ?? (settings.maxInstructions === Infinity ? INSTRUCTION_LIMIT : Infinity);
    if (limit < chip.leaderAllowance[0]) chip.leaderAllowance[0] = this.imposedLimit = limit;
  }
}

export interface FaultRow<Name extends string, Table extends OptionTable> {
  readonly name: Name;
  readonly summary: string;
  /** With no options it fires at one in about this many opportunities, and within the first so many. */
  readonly period: number;
  /** Those that it has besides the trigger's. */
  readonly options: Table;
}

/** A row of the catalog of faults. `install` makes the machine ask the trigger, or throws a `DremError` if it has no such part. */
export function faultKind<Name extends string, Table extends OptionTable>(
  row: FaultRow<Name, Table>,
  install: (
    machine: Machine,
    trigger: Trigger,
    options: OptionValues<Table>,
  ) => Pick<Attachment, 'probes'> | void,
): Kind<Tool, Name, TriggerOptions & Table> {
  const { name, summary, period } = row;
  return kind({ name, summary, options: { ...triggerOptions(period), ...row.options } }, (options) => ({
    name,
    needsInterpreter: true,
    isFault: true,
    attach(machine) {
      if (machine.settings.tools.filter((tool) => tool.name === name).length > 1)
        throw new DremError(`${name} is injected twice.`, `Give it once: ${name}:every=N repeats it.`);
      const trigger = new Trigger(name, machine, options, period);
      const probes = install(machine, trigger, options)?.probes;
      return { probes, finish: () => trigger.finish(), statistics: () => trigger.statistics() };
    },
  }));
}
