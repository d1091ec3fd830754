/** Records a few accesses on real cores, in an order that the test dictates, as the papers' figures do. */
import { assemble } from '../../../src/isa/assembler.js';
import { TURN, type MemoryModel } from '../../../src/chip/core.js';
import { fetchBlock, interpret } from '../../../src/engine/interpreter.js';
import { Machine } from '../../../src/machine/machine.js';
import { resolveOptions, type RunOptions } from '../../../src/machine/options.js';
import type { Probe } from '../../../src/machine/hooks/probe.js';
import { buildReport } from '../../../src/machine/report/report.js';
import { baseOf } from '../../../src/os/loader/layout.js';
import { record } from '../../../src/tools/recorders/record.js';
import type { Recorder } from '../../../src/tools/recorders/recorder.js';
import { Recording } from '../../../src/tools/recorders/recording.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { TEXT_ADDRESS, elfFromImage } from '../../support/elf.js';
import { scratchFile } from './harness.js';

const LINE_BYTES = 32;
const [BASE_REGISTER, FIRST_CONSTANT] = [8, 18];

export interface Script {
  /** One for each core, such as "X=1; r=Y; nop". Variables are capital letters, on consecutive lines, and start at 0. */
  threads: string[];
  /** Such as "0 1 c0": a number makes that core execute its next instruction, and c0 commits core 0's oldest store. */
  order: string;
  recorder: string | Recorder;
  memoryModel?: MemoryModel;
  /** Makes the L1 direct-mapped, with this many lines. */
  l1Lines?: number;
}

function instructionFor(statement: string) {
  const [left, right] = statement.trim().split('=');
  const at = (name: string) => `${LINE_BYTES * (name.charCodeAt(0) - 'A'.charCodeAt(0))}(s0)`;
  if (right === undefined) return left;
  return left === 'r' ? `ld t0, ${at(right)}` : `sd x${FIRST_CONSTANT + Number(right)}, ${at(left)}`;
}

/** Each core's load values, in program order. */
function loadCollector(cores: number) {
  const values = Array.from({ length: cores }, (): number[] => []);
  const probe: Probe = { loadPerformed: ({ core, value }) => void values[core].push(Number(value)) };
  return { values, probe };
}

/** Each core's first step is the visit that gives it its thread, so its instruction n is step n + 1. */
export async function recordScript({ threads, order, recorder, memoryModel = 'sc', l1Lines }: Script) {
  const bodies = threads.map((thread) => thread.split(';').map(instructionFor));
  const image = assemble(`_start: ${bodies.flat().join('\n')}\n.data\n.zero 4096`, TEXT_ADDRESS);

  async function drive(options: RunOptions) {
    const machine = new Machine(resolveOptions({ strict: true, ...options }));
    const { chip, kernel, settings } = machine;
    const base = baseOf(settings.layout.regions.image.leader);
    for (const pair of chip.cpus) {
      const { hart } = pair.leader;
      hart.pc = base + TEXT_ADDRESS + 4 * bodies.slice(0, pair.index).flat().length;
      hart.setNumber(BASE_REGISTER, base + image.dataAddress!);
      for (let value = 0; value < 10; value++) hart.setNumber(FIRST_CONSTANT + value, value);
      kernel.process.scheduler.admit(kernel.process.createThread('scripted', pair.save()));
      pair.leaveKernel(kernel.enter(pair, undefined) === 'user');
    }
    for (const action of order.split(' ')) {
      const core = chip.cores[Number(action.replace('c', ''))];
      core.turn.fill(Infinity)[TURN.retireLimit] = core.retired[0] + 1;
      core.stopped = false;
      if (action.startsWith('c')) core.buffering!.commit(false);
      else interpret(core, fetchBlock(core)!, 0);
      for (const store of core.buffering?.buffer.stores ?? []) Object.assign(store, { dueAt: Infinity });
    }
    machine.interrupt();
    return buildReport(machine, machine.outcome!);
  }

  const { values, probe } = loadCollector(threads.length);
  const l1d = l1Lines ? { sizeBytes: LINE_BYTES * l1Lines, ways: 1 } : {};
  const config = { l1d, storeBuffer: { bypass: 0 }, limits: { memoryBytes: 2 ** 20 } };
  const machine = { mode: 'single', pairs: threads.length, memoryModel, config } as const;
  const options = { program: elfFromImage(image), output: scratchFile(), recorder, probes: [probe] };
  const { path, report } = await record({ strict: true, ...machine, ...options }, drive);
  return {
    path,
    values,
    statistics: Object.values(report.tools)[0] as Record<string, unknown>,
    /** What `read` makes of the open recording. */
    read<Result>(read: (recording: Recording) => Result) {
      const recording = new Recording(path);
      try {
        return read(recording);
      } finally {
        recording.close();
      }
    },
    /** The values that a replay loads, and the message of any mismatch. */
    async replay(other?: Recorder, scheduleSeed = 1) {
      const { values, probe } = loadCollector(threads.length);
      const mismatch = await replay({ recording: path, recorder: other, probes: [probe], scheduleSeed }).then(
        () => undefined,
        (error: Error) => error.message,
      );
      return { values, mismatch };
    },
  };
}

export type Scripted = Awaited<ReturnType<typeof recordScript>>;
