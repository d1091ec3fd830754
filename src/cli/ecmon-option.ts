/** `--ecmon`, which gives a program handlers for cache events, or speculates past its barriers. */
import type { Command } from 'commander';
import type { Tool } from '../machine/hooks/tool.js';

export function addEcmonOption(command: Command): Command {
  return command.option(
    '--ecmon <use>',
    'with --mode single: "handlers" calls the program at cache events, "speculate" runs past barriers',
  );
}

export async function ecmonFrom(spec: string | undefined): Promise<Tool[]> {
  if (spec === undefined) return [];
  return [(await import('../tools/recorders/ecmon/ecmon.js')).ecmon(spec)];
}
