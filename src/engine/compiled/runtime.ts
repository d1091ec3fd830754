/**
 * The routines between one replica's translated code and the machine: the way in, and what the code
 * calls. Whenever anything else looks at a core, they have brought its clock and counts up to date.
 */
import { WAIT } from '../../common/core-clock.js';
import { CHECK } from '../../fifo/checks.js';
import { Cells } from '../translator/cells.js';
import { FETCH, INTERPRET, MISS, REGION, STOPPED, type Runtime } from '../translator/convention.js';
import { JUMP } from '../translator/jump-table.js';
import { Routine, type Callee } from '../translator/routine.js';
import { NO_SITE } from '../translator/sites.js';
import type { Translator } from '../translator/translator.js';
import type { Signature } from '../translator/wasm-module.js';
import {
  block,
  brIf,
  callIndirect,
  f64,
  I32,
  i32,
  i64,
  loop,
  rarely,
  returns,
  when,
} from '../translator/wasm.js';
import type { Code } from '../translator/wasm.js';
import type { Chip } from '../../chip/chip.js';
import type { Core } from '../../chip/core.js';
import { finishBlock } from '../interpreter.js';
import { maxBlockInstructions } from '../../chip/replica.js';
import { CoreCode, least, lowHalf, ONE } from './core-code.js';
import { InterconnectCode } from './interconnect-code.js';
import { DECLINE, MissCode } from './miss-code.js';

/** What `execute` returns, in place of the site that it left at, when the core's next block has no way in. */
export const NOT_ENTERED = -1;

/** Budgets and limits are cut to this, so that they fit in 32 bits. A turn is far shorter. */
const FAR = 2 ** 29;
const ONE_TO_ONE: Signature = { parameters: [I32], results: [I32] };

export class ReplicaRuntime implements Runtime {
  readonly limit: Cells;
  readonly iFifo: Cells;
  readonly interpret: Callee;
  readonly fetch: Callee;
  readonly missOnLoad: Callee;
  readonly missOnStore: Callee;
  /** Runs the core of a pair in translated code. Returns a site, NO_SITE if it was stopped, or NOT_ENTERED. */
  readonly execute: Callee;
  /** The pair that is running, and the budget and count that its core was last brought up to. */
  private readonly running: Int32Array;
  private readonly budget: Cells;
  private readonly count: Cells;

  constructor(
    private readonly chip: Chip,
    private readonly rank: number,
    private readonly translator: Translator,
  ) {
    const word = (): Cells => new Cells(chip.arena.allocate(Int32Array, 1));
    this.running = chip.arena.allocate(Int32Array, 1);
    [this.limit, this.iFifo, this.budget, this.count] = [word(), word(), word(), word()];
    this.interpret = this.compileCallee('interpret', INTERPRET, (core) => this.interpretCode(core));
    this.fetch = this.compileCallee('fetch', FETCH, (core) => this.fetchCode(core));
    this.missOnLoad = this.compileCallee('missOnLoad', MISS, (core) => this.missCode(core, false));
    this.missOnStore = this.compileCallee('missOnStore', MISS, (core) => this.missCode(core, true));
    this.execute = this.compileExecute();
  }

  private compileExecute(): Callee {
    const routine = new Routine('execute', ONE_TO_ONE);
    const [pair] = routine.parameters;
    const core = new CoreCode(this.chip, this.rank, routine, pair.get);
    const { jumps, sites, functions } = this.translator;
    const [next, budget, count, ic] = [routine.int(), routine.int(), routine.int(), routine.double()];
    const pc = core.cells(({ hart }) => hart.pcCell);
    const icCell = core.cells((each) => each.ic.cell);
    const base = core.cells(({ hart }) => hart.state).address;
    const operands = [base, i32.load(next.get, JUMP.block), budget.get, count.get, ic.get];
    const again = Symbol('again');
    const body = [
      next.set(jumps.entryCode(i32.wrap(i64.saturating(pc.get)))),
      when(f64.ne(f64.load(next.get, JUMP.pcNumber), pc.get), returns(i32.const(NOT_ENTERED))),
      new Cells(this.running).set(pair.get),
      core.model.iFifo ? this.iFifo.set(core.cells(({ iFifo }) => iFifo?.values).address) : [],
      this.count.set(count.tee(lowHalf(core.retired.get))),
      this.limit.set(i32.add(count.get, this.narrow(core, f64.sub(this.limitOf(core), core.retired.get)))),
      [budget.set(this.renewBudget(core)), ic.set(icCell.get)],
      loop(
        again,
        callIndirect(routine.typeOf(REGION), i32.load(next.get, JUMP.region), ...operands),
        [ic.set(), count.set(), budget.set(), next.set()],
        brIf(again, i32.gtS(next.get, i32.const(0))),
      ),
      when(i32.ne(next.tee(i32.sub(i32.const(0), next.get)), i32.const(NO_SITE)), [
        this.catchUp(core, budget.get, count.get, next.get),
        [pc.set(sites.read(next.get).pc), icCell.set(ic.get)],
      ]),
      next.get,
    ];
    return routine.compile(body, this.chip.arena.memory, functions);
  }

  /** Translated code runs whole blocks, so the interpreter gets whatever is near a limit that is exact. */
  private limitOf(core: CoreCode): Code {
    const { isLeader, commitFifo } = core.model;
    const { retired } = core.other(0, core.index);
    if (!isLeader && commitFifo)
      return least(core.cells((each) => each.commitFifo?.nextBuffered).get, retired.get);
    if (!isLeader) return retired.get;
    const lastWhole = f64.sub(
      core.turn('retireLimit').get,
      f64.const(maxBlockInstructions(this.chip.config) - 1),
    );
    return least(lastWhole, core.turn('fetchLimit').get);
  }

  private interpretCode(core: CoreCode): Code {
    const { routine } = core;
    const [site, budget, count, ic] = routine.parameters.map(({ get }) => get);
    const { pc, prepaidTicks } = this.translator.sites.read(site);
    const cores = this.chip.cpus.map((pair) => pair.cores[this.rank]);
    const run = (number: number): number => this.interpretAt(cores[this.running[0]], number);
    return [
      this.catchUp(core, budget, count, site),
      [core.cells(({ hart }) => hart.pcCell).set(pc), core.cells((each) => each.ic.cell).set(ic)],
      when(routine.call({ signature: ONE_TO_ONE, run }, site), returns(i32.const(STOPPED))),
      i32.sub(this.renewBudget(core), prepaidTicks),
    ];
  }

  /** Returns 1 if the core must leave generated code: the instruction stopped it, or left a store in its buffer. */
  private interpretAt(core: Core, site: number): number {
    const place = this.translator.sites.places[site];
    if (place === undefined) throw new Error('Generated code handed over no instruction');
    const { block, index } = place;
    const [op, check] = [block.ops[index], block.checks[index]];
    if (core.checker === undefined || check === CHECK.none) op.execute(core.hart, op);
    else core.checker.execute(op, check);
    if (core.stopped) return 1;
    if (!core.buffering?.buffer.size) return 0;
    finishBlock(core, block, index);
    return 1;
  }

  /** `Core.fetchLine`. */
  private fetchCode(core: CoreCode): Code {
    const { routine } = core;
    const [line, budget, count] = routine.parameters.map(({ get }) => get);
    const { l1i, issueWidth } = this.chip.config;
    const interconnect = new InterconnectCode(core);
    const { lookUp, hit } = interconnect.lru(
      core.model.l1i,
      core.cells((each) => each.l1i.tags),
      line,
      false,
    );
    return [
      lookUp,
      when(hit, returns(budget)),
      this.catchUp(core, budget, count, i32.const(NO_SITE)),
      core.cells(({ fetchMisses }) => fetchMisses).add(ONE),
      core.keepInStep('next'),
      core.wait(f64.const(l1i.missLatencyCycles * issueWidth), WAIT.cache),
      [interconnect.arbitrate(), interconnect.supply(line)],
      core.noteTime('next'),
      this.renewBudget(core),
    ];
  }

  private missCode(core: CoreCode, isWrite: boolean): Code {
    const { routine } = core;
    const [address, alignment, site, , count, ic] = routine.parameters.map(({ get }) => get);
    const budget = routine.parameters[3];
    const onTheClock = (request: () => Code): Code =>
      core.holdingCounters(() => [
        this.catchUp(core, budget.get, count, site),
        request(),
        budget.set(i32.sub(this.renewBudget(core), this.translator.sites.read(site).prepaidTicks)),
      ]);
    const now = f64.add(core.clock.get, this.ticksSpent(budget.get, site));
    const resolve = new MissCode(core, isWrite, now).resolve(address, alignment, ic, onTheClock);
    return [
      block(DECLINE, resolve, returns(budget.get, i32.const(0))),
      [routine.call(this.interpret, site, budget.get, count, ic), i32.const(1)],
    ];
  }

  /** Compiles a routine that translated code calls. `write` gets the core that is running that code. */
  private compileCallee(name: string, signature: Signature, write: (core: CoreCode) => Code): Callee {
    const routine = new Routine(name, signature);
    const pair = routine.int();
    const body = write(new CoreCode(this.chip, this.rank, routine, pair.get));
    return routine.compile([pair.set(new Cells(this.running).get), body], this.chip.arena.memory);
  }

  /** Brings a core's clock and count of retired instructions up to a site. NO_SITE stands for the start of a block. */
  private catchUp(core: CoreCode, budget: Code, count: Code, site: Code): Code {
    const { prepaidInstructions } = this.translator.sites.read(site);
    const reached = core.routine.int();
    return [
      core.clock.add(this.ticksSpent(budget, site)),
      core.retired.add(
        f64.fromI32S(i32.sub(reached.tee(i32.sub(count, prepaidInstructions)), this.count.get)),
      ),
      this.count.set(reached.get),
    ];
  }

  /** How far the core's clock is behind a site. */
  private ticksSpent(budget: Code, site: Code): Code {
    const { prepaidTicks } = this.translator.sites.read(site);
    return f64.fromI32S(i32.sub(i32.sub(this.budget.get, budget), prepaidTicks));
  }

  /** Notes and gives the ticks that the core has left. */
  private renewBudget(core: CoreCode): Code {
    const left = core.routine.int();
    return [
      this.budget.set(left.tee(this.narrow(core, f64.sub(core.turn('deadline').get, core.clock.get)))),
      left.get,
    ];
  }

  private narrow({ routine }: CoreCode, value: Code): Code {
    const wide = routine.double();
    return [
      when(
        rarely(f64.gt(f64.abs(wide.tee(value)), f64.const(FAR))),
        wide.set(f64.copysign(f64.const(FAR), wide.get)),
      ),
      lowHalf(wide.get),
    ];
  }
}
