/** Wherever a timeline has been, the same time is the same state, and its end is the recorded run's. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { prepareAttack } from '../../src/attacks/attack.js';
import { packageFile } from '../../src/common/package-files.js';
import { Random } from '../../src/common/random.js';
import { Tape } from '../../src/debugger/timeline/tape.js';
import { Timeline } from '../../src/debugger/timeline/timeline.js';
import { bundledGuest, bundledScenario, record, type RecordOptions } from '../../src/index.js';
import { PAGE_BYTES } from '../../src/memory/frames.js';
import { ADDRESS_LIMIT } from '../../src/memory/page-table.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC } from '../support/tools.js';

const folder = scratchFolder();
const CASHIER = { program: bundledGuest('cashier'), stdin: 'x'.repeat(40), pairs: 2 };

function stateOf(timeline: Timeline) {
  return timeline.stage.machine.chip.spaces.map((space, replica) => ({
    registers: timeline.threads.map((thread) => timeline.registers(thread, replica)),
    mappings: space.mappings.map(({ start, end, permissions }) => `${start} ${end} ${permissions}`),
    pages: space.touchedPages(0, ADDRESS_LIMIT).map((page) => crc32(space.peek(page, PAGE_BYTES)!)),
  }));
}

/** Goes forwards once, and then to the same times in a random order. Every visit on the way checks its digests. */
async function travel(options: Omit<RecordOptions, 'output'>, budgetBytes?: number) {
  const recording = join(folder, 'run.drem');
  const live: Uint8Array[] = [];
  const { report } = await record({
    strict: true,
    ...options,
    stdout: (bytes) => void live.push(bytes.slice()),
    output: recording,
  });
  const [shown, stride] = [[] as Uint8Array[], Math.ceil(report.instructions.leader / 11)];
  const timeline = Timeline.open({
    recording,
    spacingSteps: stride >> 2,
    budgetBytes,
    output: (_, bytes) => shown.push(bytes),
  });
  onTestFinished(() => timeline.close());
  const seen = [];
  for (; !timeline.atEnd; await timeline.seek(timeline.time + stride))
    seen.push({ time: timeline.time, state: stateOf(timeline) });
  // All but the last call.
  expect(timeline.instructions).toBe(report.instructions.leader - 1);
  const random = new Random(1, 'travel');
  while (seen.length > 0) {
    const [{ time, state }] = seen.splice(random.below(seen.length), 1);
    await timeline.seek(time);
    expect(stateOf(timeline)).toEqual(state);
  }
  expect(Buffer.concat(shown)).toEqual(Buffer.concat(live));
  return timeline;
}

describe('a timeline', () => {
  it.each([
    ['coreracer', 'sc'],
    ['coreracer', 'tso'],
    ['rtr', 'tso'],
    ['bus-log', 'sc'],
    ['bus-log:order=slices', 'sc'],
    ['ecmon', 'sc'],
    ['offline-smt', 'tso'],
  ] as const)('returns to every state of a race under %s and %s', async (recorder, memoryModel) => {
    await travel({ ...CASHIER, recorder, memoryModel });
  });

  it('returns to every state of the heap blocks', async () => {
    const { options } = await prepareAttack(bundledScenario('benign-session'), { diversity: 'block' });
    const timeline = await travel({ ...options, strict: false });
    expect(timeline.stage.machine.chip.counterparts?.blocks).toBeDefined();
  });

  it('thins its checkpoints to stay within a budget', async () => {
    const { sizeBytes, count } = (await travel(CASHIER)).checkpoints;
    const { checkpoints } = await travel(CASHIER, sizeBytes / 3);
    expect(checkpoints.sizeBytes).toBeLessThanOrEqual(sizeBytes / 3);
    expect(checkpoints.count).toBeLessThan(count / 2);
  });

  it('finds going backwards the accesses that it finds going forwards', async () => {
    const timeline = await travel({ ...CASHIER, memoryModel: 'tso' });
    const watcher = {
      access: (thread: number, address: number, size: number, isWrite: boolean) =>
        isWrite && size === 4 && thread === 1 ? address : undefined,
    };
    const [forwards, backwards] = [[], []] as unknown[][];
    await timeline.seek(timeline.start);
    for (let hit; (hit = await timeline.forward(watcher)); await timeline.seek(hit.time + 1))
      forwards.push(hit);
    for (let hit; (hit = await timeline.backward(watcher));) backwards.unshift(hit);
    expect(forwards.length).toBeGreaterThan(80);
    expect(backwards).toEqual(forwards);
  });

  it('keeps a tape that outgrows its memory', () => {
    const tape = new Tape();
    onTestFinished(() => tape.close());
    for (let index = 0; index < 50_000; index++) tape.push(index * 2 ** 33);
    for (const index of [49_999, 0, 16_383, 16_384, 40_000, 1]) expect(tape.at(index)).toBe(index * 2 ** 33);
  });
});

describeWith([GCC], 'a timeline of a program that changes its mappings', () => {
  it.each(['tools/recorders/programs/shared-file', 'corpus/programs/mappings'])(
    'returns to every state of %s',
    async (name) => {
      const program = join(folder, 'guest');
      execFileSync(GCC, ['-O1', '-pthread', packageFile(`test/${name}.c`), '-o', program]);
      await travel({ program, strict: false });
    },
  );
});
