/**
 * The way of an access from a miss in the line table to an entry there, for the accesses that involve
 * nobody else: aligned, permitted, uncontended, with nothing to record or to buffer. That is nearly
 * all of them. Any other is declined untouched, and the interpreter executes its instruction.
 */
import { log2 } from '../../common/bits.js';
import { WAIT } from '../../common/core-clock.js';
import { WRITE_SHIFT } from '../../leader/bloom-filters.js';
import { PAGE_BYTES, READ, WRITE } from '../../memory/address-space.js';
import { ABSENT, NO_LINE } from '../../memory/l1-cache.js';
import { EXCLUSIVE, SHARED } from '../../memory/mesi.js';
import { ADDRESS_LIMIT, RECENT_PAGES } from '../../memory/page-table.js';
import { Cells } from '../translator/cells.js';
import { brIf, f64, i32, i64, rarely, repeatWhile, select, when } from '../translator/wasm.js';
import type { Code, Label, Local } from '../translator/wasm.js';
import { ONE, type CoreCode } from './core-code.js';
import { InterconnectCode } from './interconnect-code.js';
import { L1Code } from './l1-code.js';
import { RecorderCode } from './recorder-code.js';
import { SignatureCode } from './signature-code.js';

/** The caller puts a block with this label around the code. */
export const DECLINE: Label = Symbol('decline');

const declineIf = (condition: Code): Code => brIf(DECLINE, rarely(condition));

export class MissCode {
  private readonly l1: L1Code;
  /** The core, with the clock that the request runs on. */
  private readonly timed: CoreCode;
  private readonly interconnect: InterconnectCode;
  private readonly recorder: RecorderCode | undefined;
  private readonly signatures: SignatureCode | undefined;
  private readonly line: Local;
  private readonly slot: Local;
  /** The other caches that hold the line, and the filters that may. */
  private readonly holders: Local;
  private readonly hits: Local;
  /** The last holder that was looked at, and its slot. */
  private readonly holder: Local;
  private readonly holderSlot: Local;

  constructor(
    private readonly core: CoreCode,
    private readonly isWrite: boolean,
    /** The time of the access. */
    private readonly now: Code,
  ) {
    const { routine, model } = core;
    this.l1 = new L1Code(core);
    this.timed = isWrite && model.buffering ? core.posted() : core;
    this.interconnect = new InterconnectCode(this.timed);
    this.recorder = model.recorder && new RecorderCode(core, model.recorder);
    const { signatures } = core.chip;
    this.signatures = signatures && model.isLeader ? new SignatureCode(core, signatures) : undefined;
    [this.line, this.slot, this.holders] = [routine.int(), routine.int(), routine.int()];
    [this.hits, this.holder, this.holderSlot] = [routine.int(), routine.int(), routine.int()];
  }

  /** `onTheClock` wraps the part that takes time, bringing the core's counters up to date around it. */
  resolve(address: Code, alignment: Code, ic: Code, onTheClock: (request: () => Code) => Code): Code {
    const { core, l1, line, slot, isWrite, signatures } = this;
    const { replica } = core.model;
    const [page, entry, physical] = [core.routine.int(), core.routine.int(), core.routine.int()];
    const recent = i32.mul(i32.and(page.get, i32.const(RECENT_PAGES - 1)), i32.const(2));
    const pages = new Cells(replica.space.pages.recent);
    const unskewed = core.routine.long();
    const { skew } = replica.space;
    const isSkewed = i64.ltU(i64.sub(address, i64.const(skew.start)), i64.const(skew.end - skew.start));
    const withinPage = i32.and(i32.wrap(unskewed.get), i32.const(PAGE_BYTES - 1));
    const absent = i32.eq(slot.get, i32.const(ABSENT));
    const next = f64.add(ic, ONE);
    const pageWritable = i32.and(entry.get, i32.const(WRITE));
    // A chunk's first write to a line must come this way too.
    const writable =
      signatures && !isWrite
        ? select(signatures.hasWritten(slot.get), pageWritable, i32.const(0))
        : pageWritable;
    return [
      declineIf(i32.and(i32.wrap(address), alignment)),
      declineIf(i64.geU(address, i64.const(ADDRESS_LIMIT))),
      // The line table cannot hold a virtual line that is parts of two physical ones.
      skew.bytes % core.chip.config.lineBytes === 0 ? [] : declineIf(isSkewed),
      unskewed.set(
        skew.bytes === 0 ? address : select(isSkewed, i64.sub(address, i64.const(skew.bytes)), address),
      ),
      page.set(i32.wrap(i64.shrU(unskewed.get, i64.const(log2(PAGE_BYTES))))),
      declineIf(i32.ne(pages.at(recent).get, page.get)),
      declineIf(i32.eqz(i32.and(entry.tee(pages.at(recent, 1).get), i32.const(isWrite ? WRITE : READ)))),
      physical.set(i32.or(i32.and(entry.get, i32.const(-PAGE_BYTES)), withinPage)),
      line.set(i32.shrU(physical.get, i32.const(log2(core.chip.config.lineBytes)))),
      l1.find(slot, line.get),
      when(
        isWrite ? i32.or(absent, i32.eqz(l1.isExclusive(select(absent, i32.const(0), slot.get)))) : absent,
        [
          this.declineIfEventful(),
          this.declineIfChunkEnds(absent),
          onTheClock(() => [core.keepInStep('next'), this.request(next), core.noteTime('next')]),
        ],
      ),
      signatures?.insert(line.get, slot.get, isWrite) ?? [],
      l1.remember(slot.get, address, physical.get, writable),
    ];
  }

  private declineIfEventful(): Code {
    const { core, recorder, line, holders, hits, isWrite } = this;
    const { coherence, guard } = core.model.replica;
    const own = i32.shl(i32.const(1), core.index);
    const snooped = core.chip.cpus.map(({ index }) => {
      return i32.shl(new L1Code(core.other(core.rank, i32.const(index))).holds(line.get), i32.const(index));
    });
    return [
      // Only the long way tells probes of bus requests.
      declineIf(i32.const(coherence.listener ? 1 : 0)),
      isWrite ? this.declineUnlessCalm() : [],
      holders.set(
        i32.and(
          snooped.reduce((all, each) => i32.or(all, each)),
          i32.xor(own, i32.const(-1)),
        ),
      ),
      isWrite
        ? declineIf(i32.or(holders.get, i32.eq(line.get, new Cells(guard.line).get)))
        : this.inspectHolders(),
      recorder
        ? [
            recorder.search(hits, line.get),
            declineIf(
              i32.or(recorder.isFull, isWrite ? hits.get : i32.shrU(hits.get, i32.const(WRITE_SHIFT))),
            ),
          ]
        : [],
    ];
  }

  private declineIfChunkEnds(absent: Code): Code {
    const { core, l1, line, signatures } = this;
    if (!signatures) return [];
    const [victim, evicted] = [core.routine.int(), core.routine.int()];
    return [
      declineIf(signatures.endsOthers(line.get, this.isWrite)),
      when(absent, [
        l1.victim(victim, line.get),
        when(evicted.tee(l1.lines.at(victim.get).get), declineIf(signatures.endsOwn(evicted.get))),
      ]),
    ];
  }

  /** `BufferingUnit.mustWait`. Generated code stops short of the stores that a replaying follower must buffer. */
  private declineUnlessCalm(): Code {
    const { buffering, replayer, replica } = this.core.model;
    if (!buffering || replayer) return [];
    const calm = f64.sub(this.now, new Cells(replica.lastShared).at(this.core.index).get);
    return declineIf(f64.lt(calm, f64.const(buffering.calmTicks)));
  }

  /** `CacheController.post`. */
  private post(): Code {
    const { core, timed } = this;
    if (timed === core) return [];
    return [
      core.waitUntil(timed.clock.get, WAIT.storeBuffer),
      timed.clock.set(core.clock.get),
      core.bufferStatus('posted').set(i32.const(1)),
    ];
  }

  /** A line that is Modified or Exclusive has one holder, so only the recorder needs to look at more. */
  private inspectHolders(): Code {
    const { core, recorder, holder, holderSlot } = this;
    const other = core.other(core.rank, holder.get);
    const rest = core.routine.int();
    const inspect = [
      holder.set(i32.trailingZeros(rest.get)),
      new L1Code(other).find(holderSlot, this.line.get),
      declineIf(new L1Code(other).isModified(holderSlot.get)),
    ];
    if (!recorder) return when(rest.tee(this.holders.get), inspect);
    const dropLowest = rest.set(i32.and(rest.get, i32.sub(rest.get, i32.const(1))));
    const eachHolder = repeatWhile(
      rest.get,
      inspect,
      declineIf(recorder.isSource(other, holderSlot.get)),
      dropLowest,
    );
    return when(rest.tee(this.holders.get), eachHolder);
  }

  /** `CacheController.request` and `Coherence.request`. `ic` is the access's own. */
  private request(ic: Code): Code {
    const { core, timed, l1, interconnect, line, slot, holders, isWrite } = this;
    const { replayer, cache, replica } = core.model;
    const jitter = core.routine.int();
    const fromOtherCache = [
      new Cells(replica.coherence.transfers).add(ONE),
      timed.wait(f64.const(replica.coherence.transferTicks), WAIT.cache),
    ];
    const fill = [
      this.makeRoom(),
      isWrite
        ? interconnect.supply(line.get)
        : when(holders.get, fromOtherCache, interconnect.supply(line.get)),
    ];
    const shared = isWrite ? i32.const(0) : i32.or(holders.get, this.hits.get);
    return [
      this.post(),
      core.cells((each) => each.cache.requests).add(ONE),
      replayer ? new Cells(replayer.lic.counts).at(core.index).set(ic) : [],
      cache.missTicks > 0 ? timed.wait(f64.const(cache.missTicks), WAIT.cache) : [],
      core.randomBelow(jitter, i32.const(cache.jitterTicks + 1)),
      timed.wait(f64.fromI32S(jitter.get), WAIT.busQueue),
      interconnect.arbitrate(),
      isWrite ? when(i32.eq(slot.get, i32.const(ABSENT)), fill) : [when(holders.get, this.share()), fill],
      l1.lines.at(slot.get).set(line.get),
      l1.granted.at(slot.get).set(select(shared, i32.const(SHARED), i32.const(EXCLUSIVE))),
    ];
  }

  /** A clean Exclusive line becomes Shared. */
  private share(): Code {
    const other = new L1Code(this.core.other(this.core.rank, this.holder.get));
    const slot = this.holderSlot.get;
    return when(other.isExclusive(slot), [other.revoke(slot), other.granted.at(slot).set(i32.const(SHARED))]);
  }

  private makeRoom(): Code {
    const { core, l1, recorder, slot } = this;
    const [evicted, modified] = [core.routine.int(), core.routine.int()];
    return [
      l1.victim(slot, this.line.get),
      when(i32.ne(evicted.tee(l1.lines.at(slot.get).get), i32.const(NO_LINE)), [
        modified.set(l1.isModified(slot.get)),
        recorder?.evicting(slot.get, evicted.get, modified.get) ?? [],
        when(modified.get, this.interconnect.writeBack(evicted.get)),
        l1.invalidate(slot.get),
      ]),
      recorder?.filling(slot.get) ?? [],
    ];
  }
}
