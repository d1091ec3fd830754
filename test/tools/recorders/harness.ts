/** Records a run, replays it from the file, and requires that the two are the same run. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect } from 'vitest';
import type { Machine } from '../../../src/machine/machine.js';
import type { DataEvent, Probe } from '../../../src/machine/hooks/probe.js';
import type { Role } from '../../../src/chip/replica.js';
import type { Tool } from '../../../src/machine/hooks/tool.js';
import { PAGE_BYTES } from '../../../src/memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../src/memory/page-table.js';
import { record, type RecordOptions } from '../../../src/tools/recorders/record.js';
import { replay, type ReplayOptions } from '../../../src/tools/recorders/replay/replay.js';

export type Options = Omit<RecordOptions, 'output'>;

let folder: string | undefined;
let files = 0;

/** A path for a new file, which is removed after the tests. */
export function scratchFile() {
  folder ??= mkdtempSync(join(tmpdir(), 'drem-recording-'));
  return join(folder, `${files++}.drem`);
}

/** Every load of every core, in program order, and the output. */
export class Observer implements Probe {
  readonly loads: Record<Role, DataEvent[][]> = { leader: [], follower: [] };
  readonly text = { stdout: '', stderr: '' };

  loadPerformed(load: DataEvent) {
    (this.loads[load.replica][load.core] ??= []).push(load);
  }

  readonly streams = {
    stdout: (bytes: Uint8Array) => void (this.text.stdout += Buffer.from(bytes).toString('latin1')),
    stderr: (bytes: Uint8Array) => void (this.text.stderr += Buffer.from(bytes).toString('latin1')),
  };
}

/** Digests of the leader's pages, taken without the recording's own. */
function digestPages({ chip }: Machine, pages: readonly number[]) {
  return pages.map((page) => crc32(chip.spaces[0].peek(page, PAGE_BYTES) ?? ''));
}

/** Records under the interpreter, watching every load. It is strict unless told otherwise, so that no rule hides a race. */
export async function recordObserved(options: Options) {
  const observer = new Observer();
  const memory = { pages: [] as number[], digests: [] as number[] };
  const snapshot: Tool = {
    name: 'snapshot',
    needsInterpreter: false,
    attach: (machine) => ({
      finish() {
        memory.pages = machine.chip.spaces[0].touchedPages(0, ADDRESS_LIMIT);
        memory.digests = digestPages(machine, memory.pages);
      },
    }),
  };
  const recorded = await record({
    strict: true,
    checkLog: false,
    ...options,
    ...observer.streams,
    output: scratchFile(),
    probes: [observer, ...(options.probes ?? [])],
    tools: [snapshot, ...(options.tools ?? [])],
  });
  return { ...recorded, observer, memory, recorder: options.recorder };
}

export type Observed = Awaited<ReturnType<typeof recordObserved>>;

const COMPARED = ['replica', 'core', 'thread', 'instruction', 'pc', 'address', 'value'] as const;

/** Replays both replicas, and compares every load value, the output, final memory and the report. */
export async function expectSameReplay(recorded: Observed, options: Partial<ReplayOptions> = {}) {
  const observer = new Observer();
  let digests: number[] = [];
  const { report } = await replay({
    recording: recorded.path,
    followers: true,
    recorder: typeof recorded.recorder === 'object' ? recorded.recorder : undefined,
    ...options,
    ...observer.streams,
    probes: [observer, ...(options.probes ?? [])],
    onEnd: (machine) => (digests = digestPages(machine, recorded.memory.pages)),
  });
  for (const role of report.mode === 'unordered'
    ? (['leader'] as const)
    : (['leader', 'follower'] as const)) {
    recorded.observer.loads[role].forEach((expected, core) => {
      const actual = observer.loads[role][core] ?? [];
      const at = expected.findIndex((load, index) =>
        COMPARED.some((key) => load[key] !== actual[index]?.[key]),
      );
      if (at >= 0)
        expect(actual[at]).toMatchObject(Object.fromEntries(COMPARED.map((key) => [key, expected[at][key]])));
      expect(actual.length).toBe(expected.length);
    });
  }
  expect(observer.text).toEqual(recorded.observer.text);
  expect(digests).toEqual(recorded.memory.digests);
  expect(report.exitCode).toBe(recorded.report.exitCode);
  expect(report.divergence).toEqual(recorded.report.divergence);
  return { report, observer };
}

/** Records once, and replays under each of `schedules` seeds. */
export async function expectRoundTrip(options: Options, schedules = 1) {
  const recorded = await recordObserved(options);
  for (let scheduleSeed = 1; scheduleSeed <= schedules; scheduleSeed++)
    await expectSameReplay(recorded, { scheduleSeed: scheduleSeed + 1000 * (options.seed ?? 0) });
  return recorded;
}
