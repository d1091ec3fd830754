import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compareResults } from '../../src/studies/overhead/compare.js';
import { formatCsv } from '../../src/studies/overhead/report/csv.js';
import { OutputFolder } from '../../src/studies/overhead/report/folder.js';
import { formatComparison, formatResults } from '../../src/studies/overhead/report/terminal.js';
import { readResults, type Results, type RunResult } from '../../src/studies/overhead/results.js';
import { formatTable } from '../../src/common/table.js';
import { drem, scratchFolder } from '../support/guest.js';
import { VERSION_1_RESULTS, reportsIn } from './support.js';

const scratch = scratchFolder();
const stored = readResults(VERSION_1_RESULTS);

const withRuns = (change: (run: RunResult) => RunResult): Results => ({
  ...stored,
  runs: stored.runs.map(change),
});
const failing = (run: RunResult, problem = 'No luck.') => ({
  ...run,
  status: 'failed',
  problem,
  measurement: null,
  overhead: { single: null, redundant: null },
});

function renamed(name: string): Results {
  const rename = (old: string) => (old === 'fft' ? name : old);
  const { runs } = withRuns((run) => ({ ...run, workload: rename(run.workload), warnings: [name] }));
  const workloads = stored.workloads.map((each) => ({ ...each, name: rename(each.name), command: [name] }));
  return { ...stored, suite: name, workloads, runs: [failing(runs[0], name), ...runs.slice(1)] };
}

function write(name: string, results: Results) {
  const out = join(scratch, name);
  new OutputFolder(out).write(results);
  const files = readdirSync(join(out, 'charts'));
  const [, csv, page] = reportsIn(out);
  return {
    out,
    csv,
    page,
    files,
    charts: files.map((file) => readFileSync(join(out, 'charts', file), 'utf8')),
  };
}

/** The texts of the cells of each row that starts with this name. */
const rowsOf = (page: string, name: string) =>
  page
    .split('<tr')
    .map((row) => [...row.split('</tr')[0].matchAll(/>\s*([^<>\s][^<>]*?)\s*</g)].map(([, text]) => text))
    .filter(([first]) => first === name);

describe('a version-1 results file', () => {
  it('opens with nothing lost', () => {
    expect(stored).toEqual(JSON.parse(readFileSync(VERSION_1_RESULTS, 'utf8')));
  });

  it('makes a page that stands alone, and every chart', () => {
    const { page, charts, files } = write('stored', stored);
    expect(files.join(' ')).toBe(
      'cycles.svg l2-miss-rate.svg redundancy-scaling.svg redundancy.svg replay-scaling.svg replay.svg seeds.svg',
    );
    for (const text of [page, ...charts]) expect(text).not.toMatch(/NaN|undefined|Infinity|href=|src=|url\(/);
  });

  it('makes a page when every run failed', () => {
    const { page, files } = write(
      'failed',
      withRuns((run) => failing(run)),
    );
    expect(files).toEqual([]);
    expect(page).toContain('12 failed');
    expect(page).not.toMatch(/NaN|undefined/);
  });
});

it("works out the tables of chapter 6, and sets the thesis's numbers under them", () => {
  const sharing = (dependencies: number) => ({
    dependencies,
    softStalls: 30,
    hardStalls: 10,
    stallCycles: 2000,
  });
  const replay = {
    locks: sharing(100),
    barriers: sharing(200),
    data: sharing(400),
    rendezvous: { count: 50, stallCycles: 35_000 },
  };
  const { page } = write(
    'worked',
    withRuns((run) => ({
      ...run,
      overhead: { single: run.mode === 'drem' ? 0.5 : run.seed / 10, redundant: 0.02 },
      measurement: {
        ...run.measurement!,
        cycles: 2e6,
        l1Accesses: 1000,
        l1Misses: 25,
        l2Reads: 100,
        l2Misses: run.mode === 'single' ? 40 : 60,
        memoryMegabytesPerSecond: 1000,
        replay,
      },
    })),
  );
  const [overheads, memory, costs] = rowsOf(page, 'fft').map((cells) => cells.join(' '));
  expect(overheads).toBe('fft 2,000,000 2,000,000 2,000,000 15.0% 2.00% 50.0%');
  expect(memory).toBe('fft thesis: fft 2.5% 4.2% 40% 98% 1,000 6,397 60% 99% 3.0 2.1 3,000 13,434 1,000');
  expect(costs).toBe(
    'fft thesis: fft 50 191 20 137 50 662 100 115 20 68 50 649 200 168 20 72 50 302 25 34 700 860',
  );
  expect(rowsOf(page, 'all workloads')).toEqual([['all workloads', '40%', '20%', '10%']]);
});

describe('a name from a suite', () => {
  const hostile = renamed('<b x="\'>&\x1b[2J\u202e\n\uffff');

  it('stays text in the page and the charts', () => {
    const { page, charts } = write('hostile', hostile);
    for (const text of [page, ...charts]) {
      expect(text).toContain('&#60;b x=&#34;&#39;&#62;&#38;\\x1b[2J\\u{202e}');
      for (const raw of ['<b ', '\x1b', '\u202e', '\uffff']) expect(text).not.toContain(raw);
    }
  });

  it('cannot drive a terminal', () => {
    for (const text of [formatResults(hostile), formatComparison(compareResults(hostile, hostile))]) {
      expect(text).toContain('\\x1b[2J\\u{202e}\\n');
      expect(text).not.toContain('\x1b');
    }
  });

  it.each([
    ['=1+1', "'=1+1"],
    ['@SUM(A1)', "'@SUM(A1)"],
    ['007', "'007"],
    ['a;=1', "a;'=1"],
    ['a,"b"\r\n=1', '"a,""b""\\x0d\\n=1"'],
  ])('such as %j is text in a spreadsheet', (name, field) => {
    expect(formatCsv(renamed(name))).toContain(`\n${field},redundant,`);
  });

  it('lines up in a table however wide its characters are', () => {
    const text = formatTable(
      [{ title: 'name' }, { title: 'n', align: 'right' }],
      [
        ['日本語', '1'],
        ['a', '100'],
      ],
    );
    expect(text.split('\n')).toEqual(['name      n', '──────  ───', '日本語    1', 'a       100']);
  });
});

describe('drem bench compare', () => {
  const slower = (run: RunResult) => ({
    ...run,
    measurement: { ...run.measurement!, cycles: run.measurement!.cycles * 1.25 },
  });

  it('shows what differs, and the change in cycles over the runs in common', () => {
    const changed = withRuns((run) =>
      run.pairs === 2 && run.mode === 'drem' ? (run.seed === 1 ? slower(run) : failing(run)) : run,
    );
    const { out } = write('changed', { ...changed, config: { ...stored.config, quantumCycles: 1 } });
    const { status, stdout } = drem(['bench', 'compare', VERSION_1_RESULTS, out]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^quantumCycles +\d+ +1$/m);
    expect(stdout).toMatch(/^fft +drem +2 +1 .* \+25\.00%$/m);
    expect(stdout).toMatch(/^fft +single +2 +2 .* 0\.00%$/m);
    expect(stdout).toContain('Mean change: +4.17%. Largest: +25.00%, for fft in mode drem at 2 pairs.');
    expect(stdout).toContain('1 run of A and 1 of B');
  });

  it('matches a key that only one side swept by its value in the other', () => {
    const at = (entries: number, runs: RunResult[]) =>
      runs.map((run) => ({ ...run, settings: { 'iFifo.entries': entries } }));
    const swept = { ...stored, runs: [...at(8, stored.runs.map(slower)), ...at(512, stored.runs)] };
    const { changes, unmatched } = compareResults(stored, swept);
    expect(changes.map(({ change }) => change)).toEqual([0, 0, 0, 0, 0, 0]);
    expect(unmatched).toEqual({ before: 0, after: 12 });
  });

  it.each([
    [{ ...stored, version: 2 }, /format version 2.*Upgrade drem/],
    [{ version: 1, outcome: 'exited' }, /drem is missing.*`drem bench` wrote/],
    [withRuns((run) => ({ ...run, seed: 99 })), /no successful run in common/],
  ])('refuses a file that it cannot compare (%#)', (contents, message) => {
    const file = join(scratch, 'other.json');
    writeFileSync(file, JSON.stringify(contents));
    expect(drem(['bench', 'compare', VERSION_1_RESULTS, file])).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(message),
    });
  });
});
