/** A file layer without a machine, on temporary host folders that are removed after each test. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Random } from '../../../src/common/random.js';
import { Clock } from '../../../src/os/clock.js';
import { Errno } from '../../../src/os/errno.js';
import { AT_FDCWD, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY } from '../../../src/os/files/constants.js';
import { FileSystem } from '../../../src/os/files/file-system.js';
import type { OpenFile } from '../../../src/os/files/open-file.js';
import type { FileServices, Sandbox } from '../../../src/os/files/services.js';
import type { PathAt } from '../../../src/os/files/tree/namespace.js';
import type { PlaceFile } from '../../../src/os/files/tree/place-file.js';
import { ResourceLimits } from '../../../src/os/resource-limits.js';
import { Thread } from '../../../src/os/thread.js';
import type { Blocking } from '../../../src/os/wait.js';

/** A name that ends in a slash is a directory. */
export function hostFolder(contents: Record<string, string> = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'drem-files-')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(contents)) {
    mkdirSync(name.endsWith('/') ? join(root, name) : dirname(join(root, name)), { recursive: true });
    if (!name.endsWith('/')) writeFileSync(join(root, name), text);
  }
  return root;
}

export const at = (path: string): PathAt => [AT_FDCWD, path];

/** The name of the errno that `action` fails with, or "ok". */
export function outcome(action: () => unknown) {
  try {
    action();
    return 'ok';
  } catch (error) {
    if (error instanceof Errno) return error.name;
    throw error;
  }
}

/** The result of a call that must not wait. */
export function now<Result>(call: Blocking<Result>) {
  const step = call.next('woken');
  if (!step.done) throw new Error('The call blocked');
  return step.value;
}

/** Drives a call as the kernel would. `log` gets "freeze" or "block" each time that it waits. */
export async function finish<Result>(call: Blocking<Result>, log: string[] = []) {
  for (let step = call.next('woken'); ; step = call.next('woken')) {
    if (step.done) return step.value;
    const wait = step.value;
    log.push(wait instanceof Promise ? 'freeze' : 'block');
    if (wait instanceof Promise) await wait;
    else await new Promise<void>((resolve) => wait.on?.forEach((queue) => queue.subscribe(resolve)));
  }
}

export function* reading(file: OpenFile, capacity = 65_536): Blocking<string> {
  let text = '';
  yield* file.read({ capacity, write: (bytes) => (text = Buffer.from(bytes).toString('latin1')) });
  return text;
}

export const writing = (file: OpenFile, text: string) => file.write(Buffer.from(text, 'latin1'));

export function guestFiles(
  sandbox: Partial<Sandbox> = {},
  limits: Partial<FileServices['limits']> = {},
  argv = ['program'],
) {
  const hints: string[] = [];
  const main = new Thread(0, 100, 'program');
  const clock = new Clock(1, new Random(1, 'clock'));
  const workingDirectory = sandbox.workingDirectory ?? hostFolder();
  const files = new FileSystem(
    {
      sysroot: undefined,
      allowRead: [],
      allowWrite: [],
      publish: [],
      stdin: '',
      stdout() {},
      stderr() {},
      ...sandbox,
      workingDirectory,
    },
    {
      clock,
      random: new Random(1, 'files'),
      limits: { openFiles: 64, tmpBytes: 2 ** 20, memoryBytes: 2 ** 28, ...limits },
      processId: 100,
      processors: 4,
      executable: join(workingDirectory, 'program'),
      argv,
      mappings: () => [],
      counterparts: (address) => [address],
      process: {
        threads: new Map([[main.id, main]]),
        main,
        caller: main,
        environment: [],
        auxiliaryVectors: [],
        resources: new ResourceLimits(1, 64),
        residentBytes: { now: 0, peak: 0 },
        timeUsed: () => 0n,
        signals: { summary: { pending: 0n, ignored: 0n, caught: 0n } },
      },
      warn: (message) => hints.push(message),
    },
  );
  onTestFinished(() => files.close());

  const { namespace, descriptors } = files;
  const using = <Result>(file: OpenFile, use: (file: OpenFile) => Result) => {
    try {
      return use(file);
    } finally {
      file.release();
    }
  };
  return {
    files,
    namespace,
    descriptors,
    clock,
    hints,
    open: (path: string, flags = O_RDONLY) => descriptors.add(() => namespace.open(at(path), flags, 0o644)),
    read: (path: string, from = AT_FDCWD) =>
      using(namespace.open([from, path], O_RDONLY), (file) => now(reading(file))),
    write: (path: string, text: string, mode = 0o644) =>
      using(namespace.open(at(path), O_WRONLY | O_CREAT | O_TRUNC, mode), (file) => now(writing(file, text))),
    list: (path: string) =>
      using(namespace.open(at(path), O_RDONLY), (file) =>
        [...(file as PlaceFile).entries()].slice(2).map(({ name }) => name),
      ),
  };
}

/** A server of the test's own on 127.0.0.1. */
export async function hostServer() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { server, port: (server.address() as AddressInfo).port };
}

export async function freePort() {
  const { server, port } = await hostServer();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
