/** Typed specifications of tools, and the package's other entry points. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';
import { bundledGuest, record, run } from '../../src/index.js';
import { benchmark, bundledSuite, faultCampaign } from '../../src/library/studies.js';
import { checkers, ecmon, faults, monitors } from '../../src/library/tools.js';

const scratch = () => mkdtempSync(join(tmpdir(), 'study-'));
const config = { limits: { memoryBytes: 2 ** 23 } };
const LU = { program: bundledGuest('lu'), args: ['16', '2'], pairs: 2, mode: 'single', config } as const;

describe('a typed specification', () => {
  it.each([
    [
      'memprofile:top=2,design=val-ser',
      monitors,
      { name: 'memprofile', top: 2, design: 'val-ser', work: undefined },
    ],
    ['load-flip:every=9', faults, { name: 'load-flip', every: 9 }],
  ] as const)('gives the run that %s does', async (text, make, spec) => {
    const [typed, written, plain] = await Promise.all(
      [spec, text, spec.name].map((each) =>
        run({ ...LU, maxInstructions: 20_000, tools: make(each as never) }),
      ),
    );
    expect(typed).toEqual(written);
    expect(typed.tools).not.toEqual(plain.tools);
  });

  it('turns a switch off, and chooses a recorder', async () => {
    const tools = [...faults('load-flip:every=9'), ...checkers({ name: 'intended-order', stop: false })];
    expect((await run({ ...LU, maxInstructions: 20_000, tools })).ending.outcome).not.toBe('flagged');
    const output = join(scratch(), 'run.drem');
    const [typed, written] = [
      await record({ ...LU, output, recorder: { name: 'rtr', variant: 'unoptimized' } }),
      await record({ ...LU, output, recorder: 'rtr:variant=unoptimized' }),
    ];
    expect(typed.log).toEqual(written.log);
  });

  it.each([
    [() => monitors({ name: 'memchek' } as never), 'There is no monitor "memchek"'],
    [() => monitors({ name: 'memprofile', tpo: 1 } as never), 'There is no memprofile option "tpo"'],
    [() => monitors({ name: 'memprofile', top: 0 }), 'top cannot be 0'],
    [() => ecmon({ name: 'speculate', attempts: 1001 }), 'attempts cannot be 1001'],
    [() => checkers({} as never), 'The checker has no name'],
    [() => faults(null as never), 'The fault has no name'],
  ])('is checked as text is: %#', (make, problem) => expect(make).toThrow(problem));
});

describe('studies', () => {
  const suite = bundledSuite('quick');
  const small = { ...suite, workloads: [{ ...suite.workloads[1], args: ['16', '{threads}'] }] };

  it('a benchmark gives the cycles of the same runs, and resumes', async () => {
    const options = {
      suite: small,
      pairs: [2],
      modes: ['single', 'drem'],
      folder: scratch(),
      workers: 1,
    } as const;
    const { runs } = await benchmark(options);
    expect(runs.map(({ mode, status }) => `${mode} ${status}`)).toEqual(['single ok', 'drem ok']);
    const [single, drem] = runs.map(({ measurement }) => measurement!.cycles);
    expect(runs[1].overhead.single).toBe(drem / single - 1);
    let reused = 0;
    await benchmark({ ...options, onProgress: (progress) => (reused = progress.reused) });
    expect(reused).toBe(2);
  });

  it('a campaign finds that the reference catches a flipped load', async () => {
    const chosen = { faults: ['load-flip'], checkers: ['intended-order'], runs: 1, rounds: 1, pairs: 2 };
    const results = await faultCampaign({ ...chosen, folder: scratch(), workers: 1 });
    expect(results.faults[0].tallies['intended-order'].detected).toBe(1);
  });

  it.each([
    [{ suite: undefined }, 'needs a suite'],
    [{ folder: '' }, 'needs a folder'],
    [{ seeds: [] }, 'seeds has no values'],
    [{ pairs: [17] }, 'pairs cannot be 17'],
    [{ modes: ['both'] }, 'no mode "both"'],
    [{ workers: 0 }, 'workers cannot be 0'],
  ])('a benchmark refuses %o', async (wrong, problem) => {
    await expect(benchmark({ suite: small, folder: scratch(), ...wrong } as never)).rejects.toThrow(problem);
  });
});

it("the subpaths resolve by the package's name, and give what the root does", () => {
  const script = `
    const [root, tools, client, studies] = await Promise.all(['', '/tools', '/client', '/studies'].map((path) => import('drem' + path)));
    console.log(root.monitors === tools.monitors, root.connect === client.connect, tools.Halt.name, studies.runLitmus.name);`;
  const options = { cwd: packageFile('.'), encoding: 'utf8' } as const;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], options)).toBe(
    'true true Halt runLitmus\n',
  );
});

it('the manual shows the example monitor as it is', () => {
  const [manual, example] = ['docs/library.md', 'examples/write-a-monitor.js'].map((path) =>
    readFileSync(packageFile(path), 'utf8'),
  );
  expect(manual).toContain(example);
});
