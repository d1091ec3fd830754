/** Stalls that wait for each other in a ring must still come to an end. */
import { expect, it } from 'vitest';
import { start } from '../../../src/index.js';
import { racyProgram } from '../../support/racy-program.js';

/** About ten times what the program needs. */
const PATIENCE_CYCLES = 1_500_000;

// The ring: a leader holds a reservation and stalls on its M-FIFO, which only the follower of a
// leader that is waiting to write the reserved line can drain.
it.each(['translator', 'interpreter'] as const)(
  'lets a follower advance while its leader waits for a reserved line, with the %s',
  async (engine) => {
    const { elf, pairs } = racyProgram(559);
    const config = { l1d: { sizeBytes: 512 }, mFifo: { entries: 16 }, jitterCycles: 300 };
    for (let seed = 560; seed < 564; seed++) {
      const running = start({ program: elf, pairs, seed, engine, config, strict: true });
      let pauses = 0;
      running.onState((state) => {
        if (state !== 'paused') return;
        if (pauses++ === 0) running.step(PATIENCE_CYCLES);
        else running.stop();
      });
      running.pause();
      expect((await running.report).outcome).toBe('exited');
    }
  },
);
