import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundledSuite } from '../../src/studies/overhead/suite.js';
import { axesFrom, recorderPlanFrom, type BenchFlags } from '../../src/cli/commands/bench-flags.js';
import { RECORDERS } from '../../src/tools/recorders/catalog.js';
import { scratchFolder } from '../support/guest.js';
import { RACY, bench, writeSuite } from './support.js';

const scratch = scratchFolder();

function planned(flags: BenchFlags) {
  const suite = bundledSuite('quick');
  const plan = recorderPlanFrom(flags, { ...suite, workloads: suite.workloads.slice(0, 1) }, axesFrom(flags));
  return plan && { pairs: plan.pairs, recorders: [...new Set(plan.runs.map(({ job }) => job.recorder))] };
}

it("compares the catalog's recorders on four pairs, unless the sweep is narrowed", () => {
  expect(planned({})).toEqual({ pairs: 4, recorders: ['M-FIFO', ...RECORDERS.map(({ name }) => name)] });
  expect(planned({ workloads: ['fft'] })).toBeUndefined();
  expect(planned({ recorders: ['none'] })).toBeUndefined();
});

it('takes names, specifications and variants, and only those that serve the memory model', () => {
  expect(planned({ recorders: ['rtr:sets=1,ways=2,bus-log'], pairs: ['8,16'] })).toEqual({
    pairs: 8,
    recorders: ['M-FIFO', 'rtr:sets=1,ways=2', 'bus-log'],
  });
  const underTso = planned({ recorders: ['all'], memoryModel: ['tso'] })?.recorders;
  expect(underTso).toContain('rtr:variant=fdr');
  expect(underTso).not.toContain('bus-log');
  expect(() => planned({ recorders: ['bus-log'], memoryModel: ['tso'] })).toThrow('total store order');
});

it("gives each log's size and replay time beside its paper's figure", () => {
  const out = join(scratch, 'logs');
  const { status, stdout, results } = bench(
    writeSuite(scratch, [RACY]),
    out,
    '--pairs 2 --seeds 1 --modes drem --workers 1 --recorders coreracer',
  );
  expect(status).toBe(0);
  const { runs, recorders } = results();
  const [fifo, coreracer] = recorders!.runs.map(({ log }) => log!);
  const { locks, barriers, data, rendezvous } = runs[0].measurement!.replay!;
  const entries = locks.dependencies + barriers.dependencies + data.dependencies + 2 * rendezvous.count;
  expect(fifo.bytes).toBe((768 / 128) * entries);
  const rate = ((1000 * coreracer.bytes) / runs[0].measurement!.instructions).toFixed(2);
  expect(stdout).toMatch(new RegExp(`^coreracer +${rate} .* 0\\.43 +[\\d.]+× +[\\d.]+× +[\\d.]+$`, 'm'));
  expect(readFileSync(join(out, 'index.html'), 'utf8')).toMatch(new RegExp(`Race recorders[^]*${rate}`));
  expect(readFileSync(join(out, 'recorders.csv'), 'utf8')).toMatch(/^workload,recorder,.*replaySeconds/);
  expect(readFileSync(join(out, 'results.json'), 'utf8')).not.toMatch(/Seconds"/);
});
