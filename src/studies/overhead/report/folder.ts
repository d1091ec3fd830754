/** The output folder of a sweep: its reports, and the finished jobs that it resumes from. */
import { accessSync, constants, existsSync, lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DremError, hostReason, writeRemedy } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';
import { writeWholeFiles, type FileContents } from '../../../common/whole-file.js';
import { withoutTimes, type RecorderComparison } from '../../recorders/comparison.js';
import { RESULTS_FILE, type Results } from '../results.js';
import { focusOf } from '../runs.js';
import { formatCsv } from './csv.js';
import { standaloneChart, type Chart } from './drawing.js';
import { FIGURES, type FigureName } from './figures.js';
import { formatPage } from './page.js';
import { formatRecordersCsv } from './recorders.js';

/** Its presence also marks the reports beside it as drem's own. */
const JOBS = '.drem-jobs';
const FILES = {
  json: RESULTS_FILE,
  previous: 'results.previous.json',
  csv: 'results.csv',
  recorders: 'recorders.csv',
  page: 'index.html',
  charts: 'charts',
};

export class OutputFolder {
  readonly jobs: string;
  readonly page: string;

  /** Makes the folder. It refuses one in which a report would replace a file that drem did not write. */
  constructor(private readonly path: string) {
    this.jobs = join(path, JOBS);
    this.page = join(path, FILES.page);
    this.attempt(() => {
      if (path === '') throw new Error('it names no folder');
      const foreign = Object.values(FILES).find((name) =>
        lstatSync(join(path, name), { throwIfNoEntry: false }),
      );
      if (foreign && !existsSync(this.jobs)) throw new Error(`its ${foreign} would be replaced`);
      mkdirSync(this.jobs, { recursive: true });
      for (const folder of [path, this.jobs]) accessSync(folder, constants.W_OK);
    });
  }

  /** Returns where the results of an earlier, different sweep have gone, if there were any. */
  write(sweep: Results, recorders?: RecorderComparison): string | undefined {
    const results = recorders ? { ...sweep, recorders: withoutTimes(recorders) } : sweep;
    const json = `${JSON.stringify(results, null, 2)}\n`;
    const focus = focusOf(results);
    const charts = new Map<FigureName, Chart>();
    /** A report that these results do not have is undefined, and an earlier sweep's is removed. */
    const reports = new Map<string, string | undefined>([
      [FILES.json, json],
      [FILES.csv, formatCsv(results)],
      [FILES.recorders, recorders && formatRecordersCsv(recorders)],
    ]);
    for (const name of Object.keys(FIGURES) as FigureName[]) {
      const chart = FIGURES[name](focus);
      if (chart) charts.set(name, chart);
      reports.set(join(FILES.charts, `${name}.svg`), chart && standaloneChart(chart));
    }
    reports.set(FILES.page, formatPage(results, focus, charts, recorders));

    return this.attempt(() => {
      const [file, previous] = [join(this.path, FILES.json), join(this.path, FILES.previous)];
      const earlier = existsSync(file) ? readFileSync(file, 'utf8') : json;
      const files: FileContents[] = earlier === json ? [] : [[previous, earlier]];
      for (const [name, text] of reports) if (text !== undefined) files.push([join(this.path, name), text]);
      mkdirSync(join(this.path, FILES.charts), { recursive: true });
      writeWholeFiles(files);
      for (const [name, text] of reports)
        if (text === undefined) rmSync(join(this.path, name), { force: true });
      return earlier === json ? undefined : previous;
    });
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot write results to ${printable(this.path)}: ${hostReason(error)}.`,
        writeRemedy(error, 'Give --out a new or empty folder.'),
      );
    }
  }
}
