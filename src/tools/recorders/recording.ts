/** An open recording whose frames, header and trailer have been checked. */
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { resolveConfig, type Config } from '../../chip/config.js';
import type { Report } from '../../machine/report/report.js';
import { MAX_IMAGE_BYTES, Elf, readElf } from '../../os/loader/elf.js';
import { damaged } from './container/format.js';
import { ContainerReader, type StreamReader } from './container/reader.js';
import { HEADER, STREAMS, TRAILER, replicasOf, sha256, type Header, type Trailer } from './manifest.js';

export class Recording {
  readonly container: ContainerReader;
  readonly header: Header;
  readonly trailer: Trailer;
  readonly config: Config;

  constructor(readonly path: string) {
    this.container = new ContainerReader(path);
    try {
      this.header = this.container.stream(STREAMS.header).value(HEADER);
      this.trailer = this.container.stream(STREAMS.trailer).value(TRAILER);
      this.config = this.readConfig();
      this.checkEnding();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The report of the run that was recorded. */
  get report(): Report {
    return { ...this.trailer.report, config: this.config } as unknown as Report;
  }

  /** A new reader of one of the recorder's streams. */
  log(name: string): StreamReader {
    return this.container.stream(STREAMS.log(name));
  }

  /** The program that was recorded: the embedded one, or else the file at `path` or where it was. */
  program(path?: string): Elf {
    const { program } = this.header;
    if (program.embedded && path === undefined) {
      const bytes = this.container.stream(STREAMS.program).bytes(MAX_IMAGE_BYTES);
      if (sha256(bytes) !== program.sha256) throw this.damaged('its copy of the program has the wrong hash');
      return new Elf(program.path, bytes);
    }
    const location = path ?? program.location;
    const remedy = 'Give the executable that was recorded with --program, or record the run again.';
    const { bytes } = withRemedy(remedy, () => readElf(location, 'recorded program'));
    if (sha256(bytes) === program.sha256) return new Elf(program.path, bytes);
    const problem =
      path === undefined ? 'has changed since it was recorded' : 'is not the one that was recorded';
    throw new DremError(`The program ${printable(location)} ${problem}.`, remedy);
  }

  /** `reason` is a clause. */
  damaged(reason: string): DremError {
    return damaged(this.path, reason);
  }

  close(): void {
    this.container.close();
  }

  private readConfig(): Config {
    try {
      return resolveConfig(this.header.config);
    } catch (error) {
      throw error instanceof DremError ? this.damaged('its configuration is not valid') : error;
    }
  }

  private checkEnding(): void {
    const { pairs, mode } = this.header;
    const { cores, scene, report } = this.trailer;
    const fits = (pair: Trailer['cores'][number]): boolean =>
      pair.length === replicasOf(mode) &&
      pair.every(({ instructions }) => pair[0].instructions - instructions <= this.config.iFifo.entries);
    const sceneFits =
      scene === null || (replicasOf(mode) === 2 && (report.divergence?.pair ?? pairs) < pairs);
    if (cores.length !== pairs || !cores.every(fits) || !sceneFits)
      throw this.damaged('its trailer does not fit its header');
  }
}

function withRemedy<Result>(remedy: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof DremError ? new DremError(error.problem, remedy) : error;
  }
}
