/** Interleavings on which the recorder and replayer, built as the thesis words them, would lose a race or hang. */
import { describe, expect, it } from 'vitest';
import { DONE, STALLED, drivenPairs, twoPairs, type DrivenCore } from '../support/driven-chip.js';

function writeAndEvict(core: DrivenCore) {
  core.store('x', 1);
  core.evict('x');
}

describe('a line that was evicted dirty and read back clean', () => {
  it('still orders the next remote read after the write', () => {
    const { leaders, followers } = twoPairs();
    writeAndEvict(leaders[0]);
    leaders[0].load('x');
    expect(leaders[0].state('x')).toBe('E');
    expect(leaders[1].load('x')).toBe(1);

    expect(followers[1].load('x')).toBe(STALLED);
    writeAndEvict(followers[0]);
    followers[0].load('x');
    expect(followers[1].load('x')).toBe(1);
  });
});

describe("a line in another core's read filter", () => {
  it('is granted Shared, so that a write to it cannot overtake the evicted read in silence', () => {
    const { leaders, followers } = twoPairs();
    expect(leaders[0].load('x')).toBe(0);
    leaders[0].evict('x');
    leaders[1].load('x');
    expect(leaders[1].state('x')).toBe('S');
    leaders[1].store('x', 1);

    followers[1].load('x');
    expect(followers[1].store('x', 1)).toBe(STALLED);
    expect(followers[0].load('x')).toBe(0);
    followers[0].evict('x');
    expect(followers[1].store('x', 1)).toBe(DONE);
  });
});

describe('filters that are cleared because they are full', () => {
  it('leave a rendezvous in place of the write that they forget', () => {
    const { leaders, followers, rendezvous } = twoPairs({ config: { bloom: { bits: 2, hashes: 1 } } });
    function fillReadFilter(core: DrivenCore) {
      writeAndEvict(core);
      for (const name of ['y', 'z'] as const) {
        core.evict(name);
        core.load(name);
      }
      core.evict('z');
    }
    fillReadFilter(leaders[0]);
    expect(leaders[1].load('x')).toBe(1);
    expect(new Set(rendezvous())).toEqual(new Set(['filterFull']));

    expect(followers[1].load('x')).toBe(STALLED);
    fillReadFilter(followers[0]);
    expect(followers[1].load('x')).toBe(1);
  });
});

describe('a rendezvous', () => {
  it('falls before the access that caused it', () => {
    const { leaders, followers } = twoPairs();
    writeAndEvict(leaders[0]);
    leaders[1].runTo(3);
    leaders[1].load('x');

    followers[1].runTo(3);
    expect(followers[1].load('x')).toBe(STALLED);
    expect(followers[1].ic).toBe(3);
  });

  it('is complete once the last follower reaches its count, though that one never accesses memory again', () => {
    const { leaders, followers } = twoPairs();
    writeAndEvict(leaders[0]);
    leaders[1].load('x');

    followers[1].load('x');
    expect(followers[1].asleep).toBe(true);
    writeAndEvict(followers[0]);
    expect(followers[1].asleep).toBe(false);
    expect(followers[1].load('x')).toBe(1);
  });

  it('does not wait for a pair that has been idle all along', () => {
    const { leaders, followers } = drivenPairs(3);
    writeAndEvict(leaders[0]);
    leaders[1].load('x');

    writeAndEvict(followers[0]);
    expect(followers[1].load('x')).toBe(1);
  });

  it('binds a pair that was idle when it was recorded', () => {
    const { leaders, followers, dependencies } = drivenPairs(3);
    writeAndEvict(leaders[0]);
    leaders[1].load('x');
    leaders[2].load('x');
    expect(dependencies()).toEqual([]);

    expect(followers[2].load('x')).toBe(STALLED);
    writeAndEvict(followers[0]);
    expect(followers[2].load('x')).toBe(1);
  });
});

describe("a dependency on a core's last access", () => {
  it('is met as soon as that access has been performed', () => {
    const { leaders, followers } = twoPairs();
    leaders[0].store('x', 1);
    leaders[1].load('x');

    followers[1].load('x');
    expect(followers[1].asleep).toBe(true);
    followers[0].store('x', 1);
    expect(followers[1].asleep).toBe(false);
    expect(followers[1].load('x')).toBe(1);
  });
});

describe('the smallest M-FIFO, of 16 entries', () => {
  const config = { mFifo: { entries: 16 } };

  it('takes the 15 dependencies of one write, and stalls the next such write before it takes effect', () => {
    const { leaders, followers, dependencies } = drivenPairs(16, { config });
    const readAll = (cores: DrivenCore[]) =>
      cores.slice(1).flatMap((core) => [core.load('x'), core.load('y')]);
    readAll(leaders);
    expect(leaders[0].store('x', 1)).toBe(DONE);
    expect(dependencies()).toHaveLength(15);

    expect(leaders[0].store('y', 2)).toBe(STALLED);
    expect([leaders[0].ic, leaders[0].peek('y'), leaders[1].state('y')]).toEqual([1, 0, 'S']);
    expect(dependencies()).toHaveLength(15);

    readAll(followers);
    followers[0].store('x', 1);
    expect(leaders[0].asleep).toBe(false);
    expect(leaders[0].store('y', 2)).toBe(DONE);
    expect(dependencies()).toHaveLength(30);
  });

  it("stalls a rendezvous while another pair's is full", () => {
    const { leaders, followers, rendezvous } = drivenPairs(3, { config });
    const pingPong = (cores: DrivenCore[], rounds: number) => {
      for (let round = 0; round < rounds; round++) {
        cores[0].store('y', round);
        cores[1].load('y');
      }
    };
    writeAndEvict(leaders[0]);
    pingPong(leaders, 16);

    expect(leaders[2].load('x')).toBe(STALLED);
    expect(rendezvous()).toEqual([]);

    writeAndEvict(followers[0]);
    pingPong(followers, 1);
    expect(leaders[2].asleep).toBe(false);
    expect(leaders[2].load('x')).toBe(1);
    expect(rendezvous()).toEqual(['filterHit']);
  });
});

describe('access counts', () => {
  it.each([31, 32, 40])('keep their order past 2^%i', (bits) => {
    const { leaders, followers, dependencies } = twoPairs();
    for (const core of [...leaders, ...followers]) core.startAt(2 ** bits - 2);
    leaders[0].runTo(2 ** bits);
    leaders[0].store('x', 1);
    leaders[1].load('x');
    expect(dependencies()).toEqual([`#0 at ${2 ** bits + 1} -> #1 at ${2 ** bits - 1}`]);

    followers[0].runTo(2 ** bits);
    expect(followers[1].load('x')).toBe(STALLED);
    followers[0].store('x', 1);
    expect(followers[1].load('x')).toBe(1);
  });
});

describe('an access that straddles two lines', () => {
  it('counts once, and depends on the writers of both', () => {
    const { leaders, followers, dependencies } = drivenPairs(3);
    leaders[0].store('x', 0x1111_0000);
    leaders[1].store('y', 0x2222);
    expect(leaders[2].load('xy')).toBe(0x2222_1111);
    expect(dependencies()).toEqual(['#0 at 1 -> #2 at 1', '#1 at 1 -> #2 at 1']);

    followers[0].store('x', 0x1111_0000);
    expect(followers[2].load('xy')).toBe(STALLED);
    followers[1].store('y', 0x2222);
    expect(followers[2].load('xy')).toBe(0x2222_1111);
  });

  it('meets a rendezvous when only its second line was evicted by the writer', () => {
    const { leaders, followers } = twoPairs();
    leaders[0].store('y', 1);
    leaders[0].evict('y');
    leaders[1].load('xy');
    expect(followers[1].load('xy')).toBe(STALLED);
  });

  it('is the source of dependencies on either line', () => {
    const { leaders, dependencies } = drivenPairs(3);
    leaders[0].store('xy', 1);
    leaders[1].load('x');
    leaders[2].load('y');
    expect(dependencies()).toEqual(['#0 at 1 -> #1 at 1', '#0 at 1 -> #2 at 1']);
  });
});
