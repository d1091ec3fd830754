/** The output folder of a campaign: its reports, its stress tests, and the finished jobs that it resumes from. */
import { accessSync, constants, existsSync, lstatSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DremError, hostReason, writeRemedy } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { writeWholeFiles, type FileContents } from '../../common/whole-file.js';
import { campaignPage } from './page.js';
import type { CampaignResults } from './results.js';

/** Its presence also marks the files beside it as a campaign's own. */
const JOBS = '.drem-fault-jobs';
const FILES = { json: 'results.json', previous: 'results.previous.json', page: 'index.html', tests: 'tests' };

export class CampaignFolder {
  readonly jobs: string;
  readonly tests: string;
  readonly page: string;

  /** Makes the folder. It refuses one in which it would replace a file that no campaign wrote. */
  constructor(private readonly path: string) {
    [this.jobs, this.tests, this.page] = [JOBS, FILES.tests, FILES.page].map((name) => join(path, name));
    try {
      if (path === '') throw new Error('it names no folder');
      for (const name of existsSync(this.jobs) ? [] : Object.values(FILES))
        if (lstatSync(join(path, name), { throwIfNoEntry: false }))
          throw new Error(`its ${name} would be replaced`);
      mkdirSync(this.jobs, { recursive: true });
      accessSync(path, constants.W_OK);
    } catch (error) {
      throw this.refusal(error);
    }
  }

  /** Returns where the results of an earlier, different campaign have gone, if there were any. */
  write(results: CampaignResults): string | undefined {
    const [file, previous] = [join(this.path, FILES.json), join(this.path, FILES.previous)];
    const json = `${JSON.stringify(results)}\n`;
    try {
      const earlier = existsSync(file) ? readFileSync(file, 'utf8') : json;
      const backup: FileContents[] = earlier === json ? [] : [[previous, earlier]];
      writeWholeFiles([...backup, [file, json], [this.page, campaignPage(results)]]);
      return earlier === json ? undefined : previous;
    } catch (error) {
      throw this.refusal(error);
    }
  }

  private refusal(error: unknown): DremError {
    const problem = `Cannot keep the campaign in ${printable(this.path)}: ${hostReason(error)}.`;
    return new DremError(problem, writeRemedy(error, 'Give --out a new or empty folder.'));
  }
}
