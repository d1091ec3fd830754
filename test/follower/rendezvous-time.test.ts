/** What a rendezvous may cost in simulated time, when leaders note it at different times. */
import { expect, it } from 'vitest';
import { start, type Probe, type Run } from '../../src/index.js';
import { racyProgram } from '../support/racy-program.js';

const PAIRS = 13;
/** Enough for every follower's arrivals at a full M-FIFO of rendezvous to cross the bus, at 3.2 cycles each. */
const MESSAGES_CYCLES = 1000;

it.each([1, 1000])(
  'never holds a follower long past every other clock, with a quantum of %i',
  async (quantumCycles) => {
    let stalls = 0;
    const probe: Probe = {
      stall({ kind, cycle, cycles }) {
        if (kind !== 'rendezvous' || cycles <= MESSAGES_CYCLES) return;
        stalls++;
        expect(cycle + cycles).toBeLessThan(running.counters().cycles + MESSAGES_CYCLES);
      },
    };
    // Nearly every miss is a rendezvous, and system calls leave the leaders' clocks far apart.
    const running: Run = start({
      program: racyProgram(5, { steps: 12, threads: PAIRS, kernel: true }).elf,
      pairs: PAIRS,
      maxInstructions: 8000,
      probes: [probe],
      config: {
        quantumCycles,
        l1d: { sizeBytes: 512 },
        bloom: { bits: 2, hashes: 1 },
        iFifo: { entries: 15 },
        mFifo: { entries: 16 },
      },
    });
    await running.report;
    expect(stalls).toBeGreaterThan(0);
  },
);
