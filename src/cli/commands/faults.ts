/** `drem faults`. */
import type { Command } from 'commander';

export function addFaultsCommand(_parent: Command): void {}
