/** Runs a program and writes a recording of it. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { DremError } from '../common/errors.js';
import { printable } from '../common/text.js';
import type { Machine, Outcome } from '../machine/machine.js';
import type { RunOptions } from '../machine/options.js';
import type { Report } from '../machine/report/report.js';
import { run } from '../machine/run.js';
import type { Attachment, Tool } from '../machine/tool.js';
import type { Elf } from '../os/loader/elf.js';
import { DEFAULT_RECORDER, checkMemoryModel, recorderFrom } from './catalog.js';
import { ContainerWriter, fitsInValue } from './container/writer.js';
import { registerDigest } from './inputs/digests.js';
import { writeLibraries } from './inputs/libraries.js';
import { STREAMS, sha256, type Header, type Trailer } from './manifest.js';
import type { Recorder } from './recorder.js';
import { Session } from './session.js';

export interface RecordOptions extends RunOptions {
  /** Where the recording goes. */
  readonly output: string;
  /** `NAME` or `NAME:key=value,...`. Default: `coreracer`. */
  readonly recorder?: string | Recorder;
  /** Puts the executable in the recording. One that is given as bytes always is. */
  readonly embedProgram?: boolean;
}

/** What every recorder gives in `report.tools`, beside figures of its own. */
export interface LogStatistics {
  /** The recorder's log as it encodes it, and deflated. Inputs are not in these. */
  readonly logBytes: number;
  readonly compressedLogBytes: number;
  readonly bytesPerKiloInstruction: number;
  readonly compressedBytesPerKiloInstruction: number;
  readonly paper: Recorder['paper'];
}

export interface Recorded {
  readonly report: Report;
  readonly path: string;
  /** The run was interrupted and `output` existed, so that file is kept, and `path` is beside it. */
  readonly keptEarlier: boolean;
  readonly sizeBytes: number;
  readonly log: LogStatistics;
}

/** `runner` may start the run in a way of its own, to steer or show it. */
export async function record(
  options: RecordOptions,
  runner: (options: RunOptions) => Promise<Report> = run,
): Promise<Recorded> {
  const { recorder: chosen = DEFAULT_RECORDER, program, tools = [] } = options;
  const recorder = typeof chosen === 'string' ? recorderFrom(chosen) : chosen;
  checkMemoryModel(recorder, options.memoryModel);
  if (tools.some(({ isFault }) => isFault))
    throw new DremError(
      'A run with a hardware fault cannot be replayed.',
      'Leave out --inject, or use drem run.',
    );
  const destination = checkDestination(options.output, typeof program === 'string' ? program : undefined);
  const container = new ContainerWriter(destination);
  try {
    const tool = new RecordingTool(container, recorder, options.embedProgram || typeof program !== 'string');
    const report = await runner({ ...options, tools: [...tools, tool] });
    tool.writeTrailer(report);
    const keptEarlier = report.outcome === 'interrupted' && existsSync(destination);
    const path = keptEarlier ? `${destination}.interrupted` : destination;
    container.commit(path);
    return {
      report,
      path,
      keptEarlier,
      sizeBytes: statSync(path).size,
      log: report.tools[recorder.name] as LogStatistics,
    };
  } finally {
    container.close();
  }
}

/** Returns the path to replace, which for a link is its target. Renaming would replace a device too. */
function checkDestination(output: string, program: string | undefined): string {
  const refuse = (reason: string): never => {
    throw new DremError(
      `Cannot write the recording to ${printable(output)}: ${reason}.`,
      'Choose another path.',
    );
  };
  if (output === '' || output.endsWith('/')) refuse('it names no file');
  if (!existsSync(output)) return output;
  const status = statSync(output);
  if (!status.isFile()) refuse(status.isDirectory() ? 'it is a directory' : 'it is not a regular file');
  const real = realpathSync(output);
  if (program !== undefined && existsSync(program) && realpathSync(program) === real)
    refuse('it is the program');
  return real === resolve(output) ? output : real;
}

class RecordingTool implements Tool {
  readonly name: string;
  readonly needsInterpreter: boolean;
  private ending: Omit<Trailer, 'report'> | undefined = undefined;

  constructor(
    private readonly container: ContainerWriter,
    private readonly recorder: Recorder,
    private readonly embedsProgram: boolean,
  ) {
    this.name = recorder.name;
    this.needsInterpreter = recorder.needsInterpreter;
  }

  attach(machine: Machine): Attachment {
    const { container, recorder } = this;
    container.stream(STREAMS.header).value(this.headerFor(machine));
    if (this.embedsProgram)
      container.stream(STREAMS.program).bytes(machine.settings.executable.program.bytes);
    container.flush();
    const session = new Session(machine, container, recorder);
    return {
      probes: session.probes,
      finish: (outcome) => {
        session.finish(outcome);
        if (outcome.kind === 'diverged') writeLibraries(machine, container.stream(STREAMS.libraries));
        this.ending = endingOf(session, outcome);
        container.flush();
      },
      statistics: () => ({ ...this.measureLog(session), ...session.logger.statistics?.() }),
    };
  }

  writeTrailer(report: Report): void {
    const trailerOf = (kept: Report): unknown => JSON.parse(JSON.stringify({ ...this.ending, report: kept }));
    const whole = trailerOf(report);
    this.container
      .stream(STREAMS.trailer)
      .value(fitsInValue(whole) ? whole : trailerOf(abridged(report, this.name)));
  }

  private headerFor({ settings }: Machine): Header {
    const { executable, layout, mode, pairs, memoryModel, config } = settings;
    const { program, interpreter, argv } = executable;
    const describe = ({ path, bytes }: Elf): NonNullable<Header['interpreter']> => {
      return { path, sizeBytes: bytes.length, sha256: sha256(bytes) };
    };
    return {
      recorder: { name: this.name, settings: this.recorder.settings },
      program: {
        ...describe(program),
        location: this.embedsProgram ? '' : resolve(program.path),
        embedded: this.embedsProgram,
      },
      interpreter: interpreter ? describe(interpreter) : null,
      ...{ argv: [...argv], mode, pairs, memoryModel },
      ...{ diversity: layout.diversity, layout: layout.regions, config },
    };
  }

  private measureLog({ leaders }: Session): LogStatistics {
    const logs = [...this.container.streams].filter(([name]) => name.startsWith(STREAMS.log('')));
    const logBytes = logs.reduce((sum, [, stream]) => sum + stream.sizeBytes, 0);
    const compressedLogBytes = logs.reduce((sum, [, stream]) => sum + stream.storedBytes, 0);
    const thousands =
      Math.max(
        leaders.reduce((sum, { retired }) => sum + retired[0], 0),
        1,
      ) / 1000;
    return {
      logBytes,
      compressedLogBytes,
      bytesPerKiloInstruction: logBytes / thousands,
      compressedBytesPerKiloInstruction: compressedLogBytes / thousands,
      paper: this.recorder.paper,
    };
  }
}

/** Without the parts that have no bound on their size. */
function abridged(report: Report, recorder: string): Report {
  return {
    ...report,
    deadlock: report.deadlock?.map((blocked) => ({ ...blocked, backtrace: [] })) ?? null,
    findings: report.findings.map(({ tool, kind, message, count }) => ({ tool, kind, message, count })),
    tools: { [recorder]: report.tools[recorder] },
  };
}

function endingOf({ machine, replicas, visitsByKind }: Session, outcome: Outcome): Omit<Trailer, 'report'> {
  const { cpus } = machine.chip;
  const pair = outcome.kind === 'diverged' && replicas === 2 ? cpus[outcome.divergence.pair] : undefined;
  return {
    cores: cpus.map(({ cores }) =>
      cores.slice(0, replicas).map(({ retired, buffering, hart }) => ({
        instructions: retired[0],
        uncommittedFrom: buffering?.buffer.stores.at(0)?.instruction ?? null,
        digest: registerDigest(hart),
      })),
    ),
    visits: visitsByKind.toObject(),
    scene: pair
      ? {
          inKernel: pair.state === 'kernel',
          leaderTrapped: pair.leader.trap !== undefined && pair.leader.trap.kind !== 'interrupt',
          checkpoints: pair.leader.flight?.checkpointCounts ?? [],
        }
      : null,
  };
}
