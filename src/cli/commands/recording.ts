/** `drem record`, `drem replay` and `drem log`. */
import type { Command } from 'commander';

export function addRecordingCommands(_parent: Command): void {}
