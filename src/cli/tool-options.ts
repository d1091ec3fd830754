/** The command-line options that attach monitors, checkers and ECMon, and inject faults. */
import type { Command } from 'commander';
import type { Finding } from '../machine/findings.js';
import type { Tool } from '../machine/hooks/tool.js';
import { addEcmonOption, ecmonFrom } from './ecmon-option.js';
import { describeFinding } from './text/finding.js';
import { repeated } from './machine-options.js';
import { paint, say, sayPlainly } from './terminal.js';

export interface ToolFlags {
  readonly monitor?: string[];
  readonly check?: string[];
  readonly inject?: string[];
  readonly ecmon?: string;
}

export function addToolOptions(command: Command): Command {
  command
    .option('--monitor <name>', "watch for the program's bugs; repeatable; see drem tools", repeated(String))
    .option('--check <name>', 'check the memory system; repeatable; see drem tools', repeated(String))
    .option('--inject <fault>', 'inject a hardware fault; repeatable; see drem tools', repeated(String));
  return addEcmonOption(command);
}

/** A run with none of these options loads none of their code. */
export async function toolsFrom({ monitor, check, inject, ecmon }: ToolFlags): Promise<Tool[]> {
  return [
    ...(inject ? (await import('../tools/faults/catalog.js')).faults(...inject) : []),
    ...(check ? (await import('../tools/checkers/catalog.js')).checkers(...check) : []),
    ...(monitor ? (await import('../tools/monitors/catalog.js')).monitors(...monitor) : []),
    ...(await ecmonFrom(ecmon)),
  ];
}

export function sayFinding(finding: Finding): void {
  const [headline, ...details] = describeFinding(finding);
  say(paint('red', headline));
  for (const line of details) sayPlainly(`  ${line}`);
}
