/** `--ecmon`, which gives a program handlers for cache events, or speculates past its barriers. */
import { delimiter } from 'node:path';
import type { Command } from 'commander';
import { packageFile } from '../common/package-files.js';
import type { Tool } from '../machine/tool.js';

export function addEcmonOption(command: Command): Command {
  return command.option(
    '--ecmon <use>',
    'with --mode single: "handlers" calls the program at cache events, "speculate" runs past barriers',
  );
}

export async function ecmonFrom(spec: string | undefined): Promise<Tool[]> {
  if (spec === undefined) return [];
  // The program may be source, which is compiled later and finds <ecmon.h> this way.
  process.env.CPATH = [process.env.CPATH, packageFile('guests/include')].filter(Boolean).join(delimiter);
  return [(await import('../recorders/ecmon/ecmon.js')).ecmon(spec)];
}
