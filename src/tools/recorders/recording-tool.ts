/** The tool that a recorded run carries. It writes the header and the trailer, and has a `Session` write all between. */
import { resolve } from 'node:path';
import type { Machine, Outcome } from '../../machine/machine.js';
import type { Report } from '../../machine/report/report.js';
import type { Attachment, Tool } from '../../machine/hooks/tool.js';
import type { Elf } from '../../os/loader/elf.js';
import { fitsInValue, type ContainerWriter } from './container/writer.js';
import { registerDigest } from './inputs/digests.js';
import { writeLibraries } from './inputs/libraries.js';
import { STREAMS, sha256, type Header, type Trailer } from './manifest.js';
import type { Recorder } from './recorder.js';
import { Session } from './session.js';

/** What every recorder gives in `report.tools`, beside figures of its own. */
export interface LogStatistics {
  /** The recorder's log as it encodes it, and deflated. Inputs are not in these. */
  readonly logBytes: number;
  readonly compressedLogBytes: number;
  readonly bytesPerKiloInstruction: number;
  readonly compressedBytesPerKiloInstruction: number;
  readonly paper: Recorder['paper'];
}

export class RecordingTool implements Tool {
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
        // Under `block`, a replay needs their symbols to find the allocator.
        if (outcome.kind === 'diverged' || outcome.kind === 'signalled' || machine.chip.counterparts?.blocks)
          writeLibraries(machine, container.stream(STREAMS.libraries));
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
    const { executable, layout, mode, pairs, strict, memoryModel, config } = settings;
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
      argv: [...argv],
      mode,
      pairs,
      memoryModel,
      diversity: layout.diversity,
      strict,
      layout: layout.regions,
      config,
    };
  }

  private measureLog({ leaders }: Session): LogStatistics {
    const logs = [...this.container.streams].filter(([name]) => name.startsWith(STREAMS.log('')));
    const logBytes = logs.reduce((sum, [, stream]) => sum + stream.sizeBytes, 0);
    const compressedLogBytes = logs.reduce((sum, [, stream]) => sum + stream.storedBytes, 0);
    const instructions = leaders.reduce((sum, { retired }) => sum + retired[0], 0);
    const thousands = Math.max(instructions, 1) / 1000;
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
