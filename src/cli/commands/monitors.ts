/** `drem monitors`. */
import type { Command } from 'commander';

export function addMonitorsCommand(_parent: Command): void {}
