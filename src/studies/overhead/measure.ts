/** The task of a benchmark sweep: runs one program on one machine, and keeps the figures that chapter 6 uses. */
import { readFileSync } from 'node:fs';
import { DremError } from '../../common/errors.js';
import { Machine } from '../../machine/machine.js';
import { resolveOptions, type RunOptions } from '../../machine/options.js';
import { Places } from '../../machine/report/places.js';
import type { Report } from '../../machine/report/report.js';
import { MachineRun } from '../../machine/run.js';
import type { Elf } from '../../os/loader/elf.js';
import { SymbolTable } from '../../os/loader/symbols.js';
import type { Measurement, RunResult } from './results.js';
import { Scratch } from './scratch.js';
import { SharingProfile } from './sharing.js';
import type { Inputs, Use } from '../sweep/inputs.js';

const OUTPUT_TAIL_BYTES = 300;
const NO_SYMBOLS = 'The program is static and has no symbols, so its locks and barriers count as data.';

type Chosen =
  'argv0' | 'args' | 'env' | 'cwd' | 'mode' | 'pairs' | 'seed' | 'diversity' | 'memoryModel' | 'config';

/** Every path is absolute. */
export interface Job
  extends Required<Pick<RunOptions, Chosen>>, Pick<RunOptions, 'sysroot' | 'maxInstructions' | 'strict'> {
  readonly program: string;
  readonly sha256: string;
  readonly stdin?: string;
  readonly outputs: readonly string[];
}

export type Measured = Pick<RunResult, 'status' | 'problem' | 'warnings' | 'measurement'>;

/** Builds a machine that notes every host file that its guest uses. */
type Build = (options: RunOptions) => Machine;

export default function measure(job: Job, inputs: Inputs): Promise<Measured> {
  return withJob(job, inputs, simulate);
}

/** Calls `use` with the options that run a job, in a working directory that lasts for the call. */
export async function withJob<Result>(
  job: Job,
  inputs: Inputs,
  use: (options: RunOptions, build: Build) => Promise<Result>,
): Promise<Result> {
  if (inputs.note(job.program) !== job.sha256)
    throw new DremError(`${job.program} changed during the sweep.`, 'Run the command again.');
  if (job.stdin) inputs.note(job.stdin);
  const scratch = job.outputs.length > 0 ? new Scratch(job.cwd, job.outputs) : undefined;
  const onHostRead = (path: Buffer, how: Use): void => {
    const source = scratch ? scratch.sourceOf(path) : path;
    if (source) inputs.note(source, how);
  };
  const build: Build = (options) => {
    const settings = resolveOptions(options);
    const { interpreter } = settings.executable;
    if (interpreter) inputs.note(interpreter.path);
    return new Machine({ ...settings, sandbox: { ...settings.sandbox, onHostRead } });
  };
  try {
    return await use({ ...job, ...scratch?.options, stdin: job.stdin && readFileSync(job.stdin) }, build);
  } finally {
    scratch?.remove();
  }
}

async function simulate(options: RunOptions, build: Build): Promise<Measured> {
  const [stdout, stderr] = [new Tail(), new Tail()];
  const profile =
    options.mode === 'drem' ? new SharingProfile((role, pc) => places.locate(role, pc)) : undefined;
  const probes = profile ? [profile.probe] : [];
  const machine = build({ ...options, stdout: stdout.write, stderr: stderr.write, probes });
  const { program, interpreter } = machine.settings.executable;
  const places: Places = new Places(machine);
  const report = await new MachineRun(machine).report;

  const warnings = [
    ...report.warnings,
    ...(profile && !interpreter && isStripped(program) ? [NO_SYMBOLS] : []),
  ];
  if (report.outcome === 'exited' && report.exitCode === 0) {
    return { status: 'ok', problem: null, warnings, measurement: measurementOf(report, profile) };
  }
  const lastWords = stderr.text || stdout.text;
  return {
    status: report.outcome === 'exited' ? 'failed' : report.outcome,
    problem: `${describeFailure(report)}${lastWords && ` Its output ended: ${lastWords}`}`,
    warnings,
    measurement: null,
  };
}

/** The end of a stream, which is where a program says why it failed. */
class Tail {
  private bytes = Buffer.alloc(0);

  readonly write = (more: Uint8Array): void => {
    this.bytes = Buffer.concat([this.bytes, more.subarray(-OUTPUT_TAIL_BYTES)]).subarray(-OUTPUT_TAIL_BYTES);
  };

  get text(): string {
    return this.bytes.toString().trim();
  }
}

const isStripped = (program: Elf): boolean => new SymbolTable(program).symbols.length === 0;

export function describeFailure({ divergence, crash, deadlock, limit, outcome, exitCode }: Report): string {
  if (divergence)
    return `The replicas diverged (${divergence.kind}) at ${divergence.at.symbol ?? divergence.at.pc}.`;
  if (crash) return `It was killed by ${crash.signal} at ${crash.symbol ?? crash.pc}.`;
  if (deadlock) return 'No thread could ever run again.';
  if (limit) return `It reached the limit on ${limit}.`;
  return outcome === 'exited' ? `It exited with status ${exitCode}.` : `It was ${outcome}.`;
}

function measurementOf(report: Report, profile: SharingProfile | undefined): Measurement {
  const { cycles, memory, config } = report;
  const microseconds = cycles / config.frequencyGHz / 1000;
  return {
    cycles,
    instructions: report.instructions.leader,
    l1Accesses: memory.leader.accesses,
    l1Misses: memory.leader.busRequests,
    l2Reads: memory.l2Reads,
    l2Misses: memory.l2Misses,
    busSlots: memory.busSlots,
    memoryMegabytesPerSecond: (memory.memoryBusSlots * config.lineBytes) / microseconds,
    cyclesByCause: report.cyclesByCause,
    replay: profile
      ? {
          ...profile.byKind,
          rendezvous: { count: report.races.rendezvous, stallCycles: profile.rendezvousStallCycles },
        }
      : null,
  };
}
