/** What a recording holds, for `drem log`. */
import type { Header } from './manifest.js';
import { Recording } from './recording.js';

export interface StreamSize {
  readonly name: string;
  readonly sizeBytes: number;
  /** Deflated, as it is in the file. */
  readonly storedBytes: number;
}

export interface Contents extends Header {
  readonly path: string;
  readonly version: number;
  readonly sizeBytes: number;
  readonly outcome: string;
  readonly exitCode: number;
  readonly instructions: number;
  readonly threads: number;
  /** How often the cores entered the kernel, by cause. */
  readonly visits: Readonly<Record<string, number>>;
  /** The recorder's own figures. */
  readonly statistics: unknown;
  readonly streams: readonly StreamSize[];
}

/** Reads the whole file, and throws a `DremError` if it is damaged. It does not need the program. */
export function inspectRecording(path: string): Contents {
  const recording = new Recording(path);
  try {
    const { container, header, trailer, config } = recording;
    const { outcome, exitCode, instructions, os, tools } = trailer.report;
    return {
      path,
      version: container.version,
      sizeBytes: container.sizeBytes,
      ...header,
      config,
      outcome,
      exitCode,
      instructions: instructions.leader,
      threads: os.threads,
      visits: trailer.visits,
      statistics: Object.hasOwn(tools, header.recorder.name) ? tools[header.recorder.name] : {},
      streams: container.names.map((name) => ({ name, ...container.measure(name) })),
    };
  } finally {
    recording.close();
  }
}
