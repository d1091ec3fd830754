/** Identifies the drem that runs a job. Its version alone would not: a checkout changes between releases. */
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../common/package-files.js';
import { digestOf, sha256 } from './inputs.js';

/** Code that only presents results. */
const PRESENTATION = /^(cli|studies[\\/]overhead[\\/]report)[\\/]/;

/** Workers are plain Node, so they load the compiled modules even when their caller runs from source. */
export const compiledModule = (path: string): string => packageFile('dist', 'src', path);

export function currentBuild(): { version: string; build: string } {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const root = compiledModule('.');
  const modules = readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.js') && !PRESENTATION.test(path))
    .sort();
  const digests = modules.map((path) => digestOf(join(root, path)));
  return { version, build: sha256([version, ...digests].join()).slice(0, 16) };
}
