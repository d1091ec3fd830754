/**
 * One job on its way to a worker, and the file that keeps its result. The file appears whole or not at
 * all, and is named after everything known beforehand to decide the result.
 */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeWholeFile } from '../../common/whole-file.js';
import { sha256, type Input, type Inputs } from './inputs.js';

/** The default export of a task's module. Jobs and results are plain JSON. It notes every file that it reads. */
export type Task<Job, Result> = (job: Job, inputs: Inputs) => Promise<Result>;

export interface Order {
  /** The path of the task's compiled module. */
  readonly task: string;
  readonly build: string;
  readonly job: unknown;
  /** Where the result goes. */
  readonly file: string;
}

export interface Kept {
  readonly inputs: readonly Input[];
  readonly result: unknown;
}

export function orderFor(task: string, build: string, job: unknown, folder: string): Order {
  const key = sha256(JSON.stringify([task, build, job])).slice(0, 32);
  return { task, build, job, file: join(folder, `${key}.json`) };
}

export function keep({ file, job }: Order, kept: Kept): void {
  writeWholeFile(file, JSON.stringify({ job, ...kept, checksum: checksumOf(kept) }));
}

/** Undefined if the file is missing or damaged: either way the job has to run. */
export function recall({ file }: Order): Kept | undefined {
  try {
    const kept = JSON.parse(readFileSync(file, 'utf8')) as Kept & { checksum: string };
    return kept.checksum === checksumOf(kept) ? kept : undefined;
  } catch {
    return undefined;
  }
}

const checksumOf = ({ inputs, result }: Kept): string => sha256(JSON.stringify([inputs, result]));
