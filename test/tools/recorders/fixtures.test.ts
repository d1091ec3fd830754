/**
 * Recordings that earlier releases wrote, which every later one must replay. Never regenerate one: when a
 * recorder or the format is added to, add a file. Each has its program embedded.
 */
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { RECORDERS } from '../../../src/tools/recorders/catalog.js';
import { inspectRecording } from '../../../src/tools/recorders/inspect.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { Observer } from './harness.js';

const FOLDER = join(import.meta.dirname, 'fixtures');
const NAMES = readdirSync(FOLDER).filter((name) => name.endsWith('.drem'));
/** What each run printed as it was recorded, and how it ended. */
const EXPECTED = JSON.parse(readFileSync(join(FOLDER, 'expected.json'), 'utf8'));

it.each(NAMES)('replays %s', async (name) => {
  const observer = new Observer();
  const { report } = await replay({ recording: join(FOLDER, name), followers: true, ...observer.streams });
  const divergence = report.divergence && `${report.divergence.kind} at ${report.divergence.at.pc}`;
  expect({ stdout: observer.text.stdout, exitCode: report.exitCode, divergence }).toEqual(EXPECTED[name]);
});

it('has a recording by every recorder', () => {
  const recorders = new Set(NAMES.map((name) => inspectRecording(join(FOLDER, name)).recorder.name));
  expect(recorders).toEqual(new Set(RECORDERS.map(({ name }) => name)));
});
