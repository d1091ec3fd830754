/**
 * `CoreQueue.next`, `Chip.run` and what `Pair` does around a turn, for turns in which nothing happens
 * but translated code running to a deadline or to the end of the I-FIFO.
 */
import { HART } from '../../isa/hart.js';
import { CHECKPOINTS } from '../../leader/flight-recorder.js';
import { Cells } from '../translator/cells.js';
import { Routine, type Callee } from '../translator/routine.js';
import { NO_SITE, type Sites } from '../translator/sites.js';
import {
  br,
  F64,
  f64,
  I32,
  i32,
  i64,
  loadFour,
  loop,
  rarely,
  returns,
  select,
  storeFour,
  when,
  type Code,
} from '../translator/wasm.js';
import { LONGEST_TURN_CYCLES, type Chip } from '../../chip/chip.js';
import { AWAKE, ON_I_FIFO } from '../../chip/core.js';
import { maxBlockInstructions } from '../../chip/replica.js';
import { CoreCode, least, ONE } from './core-code.js';
import { NOT_ENTERED } from './runtime.js';

/** What the routine returns when no turn is under way. Otherwise it returns what `execute` last did. */
export const BETWEEN_TURNS = -2;

/** A queue's times leave the low bits of a double free for the core's number, for 2^47 ticks. */
const CORE_BITS = 31;

export interface CompiledReplica {
  readonly execute: Callee;
  readonly sites: Sites;
}

/** (turns, the time of the next interrupt) to BETWEEN_TURNS, or to where the current core's turn must be taken over. */
export function compileTurns(chip: Chip, replicas: readonly CompiledReplica[]): Callee {
  const routine = new Routine('turns', { parameters: [I32, F64], results: [I32] });
  const [turns, interruptAt] = routine.parameters;
  const [first, second, key] = [routine.long(), routine.long(), routine.long()];
  const [place, pair, horizon] = [routine.int(), routine.int(), routine.double()];
  const readyAt = new Cells(chip.queue.readyAt);
  const timeOf = (bits: Code): Code => f64.withBits(i64.and(bits, i64.const(~CORE_BITS)));
  const never = i64.bitsOf(f64.const(Infinity));
  const giveUpIf = (condition: Code): Code => when(rarely(condition), returns(i32.const(BETWEEN_TURNS)));

  const earlier = i64.ltS(key.get, first.get);
  const later = routine.long();
  const scan = chip.cores.map((_, index) => [
    key.set(i64.or(readyAt.at(index).getAs(i64.load), i64.const(index))),
    later.set(select(earlier, first.get, key.get)),
    first.set(select(earlier, key.get, first.get)),
    second.set(select(i64.ltS(later.get, second.get), later.get, second.get)),
  ]);

  const pairs = i32.const(chip.cpus.length);
  const isLeader = i32.ltS(place.get, pairs);
  const [leader, follower = []] = replicas.map((replica, rank) =>
    turn(new CoreCode(chip, rank, routine, pair.get), replica, horizon.get),
  );
  const again = Symbol('again');
  const body = loop(
    again,
    giveUpIf(i32.ltS(turns.tee(i32.sub(turns.get, i32.const(1))), i32.const(0))),
    [first.set(never), second.set(never), scan],
    giveUpIf(f64.ge(timeOf(first.get), interruptAt.get)),
    place.set(i32.and(i32.wrap(first.get), i32.const(CORE_BITS))),
    pair.set(select(isLeader, place.get, i32.sub(place.get, pairs))),
    giveUpIf(new CoreCode(chip, 0, routine, pair.get).status('kernelBound').get),
    chip.memoryModel === 'tso' ? giveUpIf(hasBufferedStores(new CoreCode(chip, 0, routine, pair.get))) : [],
    giveUpIf(f64.le(new Cells(chip.leaderAllowance).get, f64.const(0))),
    new Cells(chip.queue.current).set(place.get),
    horizon.set(least(timeOf(second.get), interruptAt.get)),
    when(isLeader, leader, follower),
    br(again),
  );
  return routine.compile([body, i32.const(BETWEEN_TURNS)], chip.arena.memory);
}

/** Whether either core of a pair has a store in its buffer, or the follower has one to come. */
function hasBufferedStores(leader: CoreCode): Code {
  const { chip, index, model } = leader;
  const sizes = chip.replicas.map((_, rank) => leader.other(rank, index).bufferStatus('size').get);
  const toCome = model.commitFifo
    ? f64.lt(leader.cells(({ commitFifo }) => commitFifo?.nextBuffered).get, f64.const(Infinity))
    : i32.const(0);
  return sizes.reduce((any, size) => i32.or(any, size), toCome);
}

function turn(core: CoreCode, { execute, sites }: CompiledReplica, horizon: Code): Code {
  const site = core.routine.int();
  const mayFetch = i32.and(
    f64.le(core.clock.get, core.turn('deadline').get),
    f64.lt(core.retired.get, core.turn('fetchLimit').get),
  );
  const handOverIf = (condition: Code): Code => when(rarely(condition), returns(site.get));
  return [
    setDeadline(core, horizon),
    begin(core),
    when(mayFetch, [
      site.set(core.routine.call(execute, core.index)),
      handOverIf(i32.or(i32.eq(site.get, i32.const(NOT_ENTERED)), i32.eq(site.get, i32.const(NO_SITE)))),
      handOverIf(i32.or(sites.read(site.get).prepaidInstructions, mayFetch)),
    ]),
    end(core),
  ];
}

function setDeadline(core: CoreCode, horizon: Code): Code {
  const { chip, routine, model } = core;
  const [calm, lookahead, jitter] = [routine.long(), routine.int(), routine.int()];
  const longest = f64.add(core.clock.get, f64.const(LONGEST_TURN_CYCLES * chip.config.issueWidth));
  const most = i64.const(chip.lookaheadTicks);
  return [
    core.turn('horizon').set(least(horizon, longest)),
    calm.set(i64.fromF64S(f64.sub(core.clock.get, new Cells(model.replica.lastShared).at(core.index).get))),
    calm.set(
      select(i64.gtS(calm.get, most), most, select(i64.ltS(calm.get, i64.const(0)), i64.const(0), calm.get)),
    ),
    lookahead.set(i32.shrU(i32.wrap(calm.get), i32.const(1))),
    core.randomBelow(jitter, i32.add(lookahead.get, i32.const(1))),
    core
      .turn('deadline')
      .set(f64.add(core.turn('horizon').get, f64.fromI32S(i32.add(lookahead.get, jitter.get)))),
  ];
}

function begin(core: CoreCode): Code {
  const { chip, model, retired } = core;
  const { isLeader, iFifo } = model;
  const [retireLimit, fetchLimit] = [core.turn('retireLimit'), core.turn('fetchLimit')];
  const common = [
    core.status('stopped').set(i32.const(0)),
    core.keepInStep('next'),
    core.turn('start').set(retired.get),
    retireLimit.set(
      isLeader
        ? f64.add(retired.get, new Cells(chip.leaderAllowance).get)
        : core.other(0, core.index).retired.get,
    ),
  ];
  if (!isLeader || !iFifo) return [common, fetchLimit.set(retireLimit.get)];
  const room = f64.const(iFifo.entries - maxBlockInstructions(chip.config) + 1);
  return [
    common,
    fetchLimit.set(least(retireLimit.get, f64.add(core.other(1, core.index).retired.get, room))),
    checkpointIfDue(core),
  ];
}

function checkpointIfDue(core: CoreCode): Code {
  const [taken, counts] = [
    core.cells(({ flight }) => flight?.taken),
    core.cells(({ flight }) => flight?.counts),
  ];
  const slotAfter = (step: number): Code =>
    i32.and(i32.add(taken.get, i32.const(step)), i32.const(CHECKPOINTS - 1));
  const [from, to] = [core.routine.int(), core.routine.int()];
  const since = f64.sub(core.retired.get, counts.at(slotAfter(-1)).get);
  return when(f64.ge(since, f64.const(core.model.flight?.spacing ?? 0)), [
    counts.at(slotAfter(0)).set(core.retired.get),
    from.set(core.cells(({ hart }) => hart.state).address),
    to.set(
      core.cells(({ flight }) => flight?.states).at(i32.mul(slotAfter(0), i32.const(HART.sizeBytes))).address,
    ),
    Array.from({ length: HART.sizeBytes / 16 }, (_, n) =>
      storeFour(to.get, loadFour(from.get, 16 * n), 16 * n),
    ),
    taken.add(i32.const(1)),
    when(i32.eq(taken.get, i32.const(2 * CHECKPOINTS)), taken.set(i32.const(CHECKPOINTS))),
  ]);
}

function end(core: CoreCode): Code {
  const { chip, model } = core;
  const done = f64.sub(core.turn('start').get, core.retired.get);
  return [
    model.isLeader ? new Cells(chip.leaderAllowance).add(done) : [],
    core.keepInStep('last'),
    when(f64.gt(core.retired.get, core.turn('start').get), core.noteTime('last')),
    enqueue(core, AWAKE),
    model.iFifo ? settle(core.other(0, core.index), core.other(1, core.index), model.iFifo.entries) : [],
  ];
}

function settle(leader: CoreCode, follower: CoreCode, entries: number): Code {
  const lead = f64.sub(leader.retired.get, follower.retired.get);
  const sleeps = (core: CoreCode, reason: number): Code =>
    i32.eq(core.status('sleep').get, i32.const(reason));
  const resume = (core: CoreCode): Code => when(sleeps(core, ON_I_FIFO), enqueue(core, AWAKE));
  const hasRoom = f64.le(lead, f64.const(entries - maxBlockInstructions(leader.chip.config)));
  return [
    when(f64.ge(lead, ONE), resume(follower), enqueue(follower, ON_I_FIFO)),
    when(hasRoom, resume(leader), when(sleeps(leader, AWAKE), enqueue(leader, ON_I_FIFO))),
  ];
}

function enqueue(core: CoreCode, sleep: typeof AWAKE | typeof ON_I_FIFO): Code {
  const { chip, index, rank } = core;
  const readyAt = new Cells(chip.queue.readyAt).at(index, rank * chip.cpus.length);
  return [
    core.status('sleep').set(i32.const(sleep)),
    readyAt.set(sleep === AWAKE ? core.clock.get : f64.const(Infinity)),
  ];
}
