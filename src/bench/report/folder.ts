/** The output folder of a sweep: its reports, and the finished jobs that it resumes from. */
import { accessSync, constants, existsSync, lstatSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { withoutTimes, type RecorderComparison } from '../recorders/comparison.js';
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
    return this.attempt(() => {
      const earlier = existsSync(join(this.path, FILES.json))
        ? readFileSync(join(this.path, FILES.json), 'utf8')
        : json;
      if (earlier !== json) this.put(FILES.previous, earlier);
      this.put(FILES.json, json);
      this.put(FILES.csv, formatCsv(results));
      if (recorders) this.put(FILES.recorders, formatRecordersCsv(recorders));
      else rmSync(join(this.path, FILES.recorders), { force: true });
      mkdirSync(join(this.path, FILES.charts), { recursive: true });
      for (const name of Object.keys(FIGURES) as FigureName[]) {
        const [chart, file] = [FIGURES[name](focus), join(FILES.charts, `${name}.svg`)];
        if (chart) charts.set(name, chart);
        if (chart) this.put(file, standaloneChart(chart));
        else rmSync(join(this.path, file), { force: true });
      }
      this.put(FILES.page, formatPage(results, focus, charts, recorders));
      return earlier === json ? undefined : join(this.path, FILES.previous);
    });
  }

  private put(name: string, text: string): void {
    writeFileAtomic.sync(join(this.path, name), text);
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot write results to ${printable(this.path)}: ${hostReason(error)}.`,
        'Give --out a new or empty folder.',
      );
    }
  }
}
