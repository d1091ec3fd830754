/**
 * The machine of a replay, as a recorder's schedule sees it. It is built from the recording alone: it has
 * no seed, its caches and clocks stand unused, and its address spaces start empty.
 */
import { wholeNumber } from '../../../common/checks.js';
import { Random } from '../../../common/random.js';
import { grouped, printable } from '../../../common/text.js';
import { OffsetRegisters } from '../../../follower/offset-registers.js';
import type { Core } from '../../../chip/core.js';
import { Machine } from '../../../machine/machine.js';
import type { Settings } from '../../../machine/options.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import { Places } from '../../../machine/report/places.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import type { Output } from '../../../os/files/services.js';
import type { Elf } from '../../../os/loader/elf.js';
import type { StreamReader } from '../container/reader.js';
import { readLibraries } from '../inputs/libraries.js';
import { STREAMS, replicasOf } from '../manifest.js';
import type { Recording } from '../recording.js';
import { Mismatch } from './mismatch.js';
import { RecordedKernel } from './recorded-kernel.js';
import { ReplayCore } from './replay-core.js';

export interface StageOptions {
  /** Replays the followers too. By default that is done only to reach a divergence. */
  readonly followers?: boolean;
  /** Chooses among the orders that the log allows. All of them give the same run. Default: 1. */
  readonly scheduleSeed?: number;
  /** They get the events `retire`, `loadPerformed`, `storeRetired`, `storeCommitted`, `kernelAccess` and `output`. */
  readonly probes?: readonly Probe[];
  /** Default: discarded. */
  readonly stdout?: Output;
  readonly stderr?: Output;
}

const MAX_BURST_BITS = 12;

export class Stage {
  readonly machine: Machine;
  readonly kernel: RecordedKernel;
  readonly cores: readonly ReplayCore[];
  /** 2 if the followers are replayed. */
  readonly replicas: number;
  /** For a schedule that has a choice. */
  readonly random: Random;

  constructor(
    readonly recording: Recording,
    program: Elf,
    options: StageOptions = {},
  ) {
    const { header, trailer } = recording;
    this.replicas = options.followers || trailer.scene ? replicasOf(header.mode) : 1;
    this.random = new Random(wholeNumber('seed', options.scheduleSeed ?? 1, 0), 'replay schedule');
    this.machine = new Machine(settingsFor(recording, program, this.replicas, options));
    for (const space of this.machine.chip.spaces) space.unmap(0, ADDRESS_LIMIT);
    // An alarm before the end was one that the user's trust let pass. The digests vouch for what comes of it.
    if (this.machine.chip.counterparts) this.machine.chip.counterparts.trusts = () => true;
    this.kernel = new RecordedKernel(this);
    this.cores = this.machine.chip.cpus.map((pair) => new ReplayCore(this, pair));
    if (trailer.scene && trailer.report.divergence)
      this.cores[trailer.report.divergence.pair].checkpoints.push(...trailer.scene.checkpoints);
  }

  /** A new reader of one of the recorder's streams. */
  log(name: string): StreamReader {
    return this.recording.log(name);
  }

  /** A random number of steps for one core to take in a row, such that both fine and coarse interleavings occur. */
  burst(): number {
    return 1 << this.random.below(MAX_BURST_BITS + 1);
  }

  /** The core that a log names. */
  core(index: number): ReplayCore {
    const core = this.cores.at(index);
    if (!core) throw this.recording.damaged(`its log names core ${index}, which the machine does not have`);
    return core;
  }

  /** The error for a core that has left the recorded run. `what` is a clause. */
  mismatch(what: string, { replica, index, hart, retired }: Core): Mismatch {
    const { pc, symbol } = new Places(this.machine).code(replica.role, hart.exactPc);
    const thread = this.kernel.threadOn(index);
    const who = `${thread ? `in thread ${thread.index}, ` : ''}on ${replica.role} ${index}`;
    const place = thread ? `, at ${pc}${symbol ? ` in ${printable(symbol)}` : ''}` : '';
    return new Mismatch(what, `${who} after ${grouped(retired[0])} instructions${place}`);
  }
}

function settingsFor(
  { header, config, container }: Recording,
  program: Elf,
  replicas: number,
  options: StageOptions,
): Settings {
  const { layout: regions, diversity, pairs, argv, mode, strict } = header;
  const libraries = readLibraries(container.stream(STREAMS.libraries));
  const discard = (): void => {};
  const { stdout = discard, stderr = discard, probes = [] } = options;
  return {
    executable: { program, libraries, interpreter: undefined, argv: argv.slice(0, 1), environment: [] },
    layout: { diversity, regions, offsets: new OffsetRegisters(Object.values(regions)), warnings: [] },
    sandbox: {
      sysroot: undefined,
      workingDirectory: '/',
      allowRead: [],
      allowWrite: [],
      publish: [],
      stdin: '',
      stdout,
      stderr,
    },
    config,
    pairs,
    probes,
    mode: replicas === 2 ? mode : 'single',
    strict,
    leaks: 'stop',
    trust: [],
    seed: 0,
    memoryModel: 'sc',
    engine: 'interpreter',
    maxInstructions: Infinity,
    tools: [],
  };
}
