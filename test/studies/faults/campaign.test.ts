import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { CampaignFolder } from '../../../src/studies/faults/folder.js';
import { campaignPage } from '../../../src/studies/faults/page.js';
import { planCampaign, type CampaignOptions } from '../../../src/studies/faults/plan.js';
import {
  ANY_CHECKER,
  observationOf,
  tally,
  type CampaignResults,
} from '../../../src/studies/faults/results.js';
import { withOption } from '../../../src/studies/faults/specs.js';
import { troubles } from '../../../src/studies/faults/summary.js';
import runTrials from '../../../src/studies/faults/trial.js';
import { Inputs } from '../../../src/studies/sweep/inputs.js';
import { FAULTS } from '../../../src/tools/faults/catalog.js';
import { DremError } from '../../../src/common/errors.js';
import { drem, scratchFolder } from '../../support/guest.js';
import { EXIT, print, programOf, repeat } from '../../support/run-assembly.js';

const folder = scratchFolder();

describe('a quick campaign over the whole catalog', () => {
  const out = join(folder, 'quick');
  const command = [
    'faults',
    '--runs',
    '1',
    '--seed',
    '9',
    '--rounds',
    '2',
    '--pairs',
    '3',
    '--workers',
    '1',
    '--out',
    out,
  ];
  let first: ReturnType<typeof drem>;
  let results: CampaignResults;
  const talliesOf = (name: string) => results.faults.find(({ fault }) => fault === name)!.tallies;

  beforeAll(() => {
    first = drem(command);
    results = JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
  });

  it('fires every fault, and none does harm unseen by every checker', () => {
    expect(first.status).toBe(0);
    expect(results.faults.map(({ fault }) => fault)).toEqual(FAULTS.map(({ name }) => name));
    for (const { fault, tallies } of results.faults)
      expect(tallies[ANY_CHECKER], fault).toMatchObject({ 'not-fired': 0, missed: 0 });
  });

  it('has a column for each checker and for DREM, with latencies', () => {
    expect(talliesOf('flush-partial')).toMatchObject({
      dvat: { detected: 1, kinds: { use: 1 } },
      dvmc: { missed: 1 },
      divergence: { detected: 1 },
    });
    expect(talliesOf('ack-drop')).toMatchObject({
      dvat: { detected: 1 },
      divergence: { masked: 1, latencyCycles: null },
    });
    expect(talliesOf('ack-drop').dvat.latencyCycles?.median).toBeGreaterThanOrEqual(100_000);
    expect(first.stdout).toMatch(/^flush-partial .* 0\/1\/0 .* 1\/0\/0$/m);
    expect(readFileSync(join(out, 'index.html'), 'utf8')).toContain('>flush-partial</th>');
  });

  it('says how drem run repeats a run', () => {
    const [{ fault, workload, seed }] = results.faults.find((each) => each.fault === 'flush-partial')!.trials;
    const options = [
      '--mode',
      'single',
      '--pairs',
      '3',
      '--memory-model',
      'tso',
      '--seed',
      String(seed),
      '--inject',
      fault,
      '--check',
      'dvat',
    ];
    expect(drem(['run', ...options, join(out, 'tests', workload)])).toMatchObject({
      status: 121,
      stderr: expect.stringContaining('holds no token'),
    });
  });

  it('resumes, doing only the job that has no result', () => {
    const jobs = join(out, '.drem-fault-jobs');
    rmSync(join(jobs, readdirSync(jobs)[0]));
    const again = drem([...command, '--json']);
    expect(again.stderr).toContain(`${FAULTS.length} jobs, ${FAULTS.length - 1} already done`);
    expect(JSON.parse(again.stdout)).toEqual(results);
    expect(existsSync(join(out, 'results.previous.json'))).toBe(false);
  });

  it('keeps the results that another campaign replaces', () => {
    const other = new CampaignFolder(join(folder, 'twice'));
    other.write(results);
    expect(JSON.parse(readFileSync(other.write({ ...results, runs: 2 })!, 'utf8'))).toEqual(results);
  });

  it('shows false alarms and failed jobs, as text', () => {
    const [row] = results.faults;
    const observations = { ...row.trials[0].observations, dvat: { verdict: 'false-alarm' as const } };
    const bad = {
      ...results,
      faults: [{ ...row, errors: ['<b>'], trials: [{ ...row.trials[0], observations }] }],
    };
    expect(troubles(bad)).toEqual([
      expect.stringContaining('a job failed'),
      expect.stringContaining('dvat raised an alarm before the fault'),
    ]);
    expect(campaignPage(bad)).not.toContain('<b>');
  });
});

describe("a trial of a program of one's own", () => {
  async function verdicts(name: string, source: string, fault: string) {
    const program = join(folder, name);
    writeFileSync(program, programOf(source));
    const { machine } = planCampaign({
      argv: [program],
      faults: [fault],
      pairs: 1,
      config: { limits: { memoryBytes: 2 ** 20 } },
    });
    const job = {
      fault,
      checkers: ['intended-order', 'dvat'],
      repeats: false,
      machine,
      trials: [{ workload: { name, program, args: [] }, seed: 1 }],
    };
    const [{ observations }] = await runTrials(job, new Inputs());
    return Object.values(observations).map(({ verdict }) => verdict);
  }
  const summing = `li s0, 0; ${repeat('loads', 3000, 'ld t0, -64(sp); add s0, s0, t0')}`;

  it('is missed by a silent checker if the output changes, and masked if it does not', async () => {
    expect(await verdicts('prints', `${summing}; ${print('s0')}; ${EXIT}`, 'load-flip')).toEqual([
      'detected',
      'missed',
      'detected',
    ]);
    expect(await verdicts('discards', `${summing}; ${EXIT}`, 'load-flip')).toEqual([
      'detected',
      'masked',
      'masked',
    ]);
  });

  it('counts from the first of two faults that are injected together', async () => {
    expect((await verdicts('both', `${summing}; ${EXIT}`, 'ack-drop+load-flip'))[0]).toBe('detected');
  });

  it('is missed if the program hangs', async () => {
    const source = `${repeat('stores', 3000, 'sd s11, -64(sp)\n1: ld t0, -64(sp); bne t0, s11, 1b')}; ${EXIT}`;
    expect((await verdicts('hangs', source, 'sb-drop'))[1]).toBe('missed');
  });

  it('does not count if the fault never fires', async () => {
    expect(await verdicts('idle', `${summing}; ${EXIT}`, 'ack-drop')).toEqual([
      'not-fired',
      'not-fired',
      'not-fired',
    ]);
  });
});

it('a tally counts verdicts and sums up latencies, and any checker means the first to detect', () => {
  const detected = (latencyCycles: number, kind = 'cycle') => ({
    verdict: 'detected' as const,
    kind,
    latencyCycles,
  });
  expect(tally([detected(10), detected(20), detected(90, 'use'), { verdict: 'missed' }])).toMatchObject({
    detected: 3,
    missed: 1,
    masked: 0,
    kinds: { cycle: 2, use: 1 },
    latencyCycles: { median: 20, mean: 40, max: 90 },
  });
  const observations = {
    a: { verdict: 'missed' as const },
    b: detected(9),
    c: detected(5),
    divergence: detected(1),
  };
  expect(observationOf({ workload: '', seed: 1, fault: '', observations }, ANY_CHECKER)).toEqual(
    detected(5, 'c'),
  );
});

it.each([
  ['sb-drop', 'sb-drop:cycle=5'],
  ['sb-drop:cycle=9', 'sb-drop:cycle=5,cycle=9'],
  [' sb-drop : core=1', 'sb-drop:cycle=5,core=1'],
])('the fault %j is aimed as %s', (spec, aimed) => {
  expect(withOption(spec, 'cycle=5')).toBe(aimed);
});

describe('before any run', () => {
  it.each<[CampaignOptions, string]>([
    [{ runs: 0 }, 'The number of runs cannot be 0'],
    [{ pairs: 17 }, 'The number of pairs cannot be 17'],
    [{ faults: ['sb-dorp'] }, 'Did you mean sb-drop?'],
    [{ checkers: ['dvat:colour=red'] }, 'There is no dvat option'],
    [{ checkers: ['dvat', 'dvat:parity=off'] }, 'dvat is given twice'],
    [{ checkers: ['post-silicon:save=log'] }, 'cannot save'],
    [{ faults: ['sb-reorder'], memoryModel: 'sc' }, 'needs a store buffer'],
    [{ argv: [join(folder, 'missing')] }, 'it does not exist'],
  ])('%j is refused', (options, problem) => {
    expect(() => planCampaign(options)).toThrow(DremError);
    expect(() => planCampaign(options)).toThrow(problem);
  });

  it('an SC campaign leaves out the faults of store buffers, and says so', () => {
    const { skipped } = planCampaign({ memoryModel: 'sc', pairs: 1 });
    expect(skipped.map(({ fault }) => fault)).toEqual(['sb-reorder', 'sb-bad-forward', 'fence-skip']);
  });

  it("a folder with somebody else's page is refused", () => {
    mkdirSync(join(folder, 'site'));
    writeFileSync(join(folder, 'site', 'index.html'), 'mine');
    expect(() => new CampaignFolder(join(folder, 'site'))).toThrow('its index.html would be replaced');
  });
});
