/** Takes a recording apart into its streams, and writes it again with a change. */
import { decode } from '@msgpack/msgpack';
import { ContainerReader } from '../../../src/tools/recorders/container/reader.js';
import { ContainerWriter } from '../../../src/tools/recorders/container/writer.js';
import { scratchFile } from './harness.js';

type Streams = Map<string, Uint8Array>;
export type Tree = Record<string, unknown>;

export function readStreams(path: string): Streams {
  const container = new ContainerReader(path);
  const all = container.names.map(
    (name) => [name, container.stream(name).raw(container.measure(name).sizeBytes)] as const,
  );
  container.close();
  return new Map(all);
}

/** With good checksums, whatever the streams hold. */
export function writeStreams(streams: Streams, path = scratchFile()) {
  const container = new ContainerWriter(path);
  for (const [name, bytes] of streams) container.stream(name).raw(bytes);
  container.commit();
  return path;
}

/** Changes the header or the trailer. */
export function withValue(path: string, name: string, change: (value: Tree) => void) {
  const [streams, copy] = [readStreams(path), scratchFile()];
  const reader = new ContainerReader(path);
  const value = decode(reader.stream(name).bytes(Infinity)) as Tree;
  reader.close();
  change(value);
  streams.delete(name);
  const container = new ContainerWriter(copy);
  container.stream(name).value(value);
  for (const [other, bytes] of streams) container.stream(other).raw(bytes);
  container.commit();
  return copy;
}
