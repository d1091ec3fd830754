/** Files in memory, and the limits on space and descriptors. */
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { O_CREAT, O_RDWR } from '../../../src/os/files/constants.js';
import type { Mappable } from '../../../src/os/files/file-system.js';
import type { RegularFile } from '../../../src/os/files/regular-file.js';
import { at, guestFiles, hostFolder, now, outcome, reading, writing } from './support.js';

const KIB = 1024;

describe('/tmp', () => {
  it("is in memory, next to a working directory under the host's /tmp", () => {
    const workingDirectory = hostFolder({ input: 'input' });
    const { read, write } = guestFiles({ workingDirectory });
    const scratch = `/tmp/${basename(workingDirectory)}-scratch`;
    write(scratch, 'scratch');
    expect([read(scratch), read('input')]).toEqual(['scratch', 'input']);
    expect(existsSync(scratch)).toBe(false);
  });

  it.runIf(process.platform === 'linux').each([
    ['in memory when it is the working directory', [], false],
    ['on the host under --allow-write /tmp', ['/tmp'], true],
  ])('keeps new files %s', (_, allowWrite, onHost) => {
    const folder = mkdtempSync('/tmp/drem-test-');
    writeFileSync(join(folder, 'input'), 'input');
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const { read, write } = guestFiles({ workingDirectory: dirname(folder), allowWrite });
    onTestFinished(() => rmSync(`${folder}-new`, { force: true }));
    write(`${basename(folder)}-new`, 'new');
    expect([read(`${folder}-new`), read(`${basename(folder)}/input`)]).toEqual(['new', 'input']);
    expect(existsSync(`${folder}-new`)).toBe(onHost);
  });

  it('writes what fits, then gives ENOSPC until something is removed', () => {
    const { write, namespace } = guestFiles({}, { tmpBytes: 66 * KIB });
    expect(write('/tmp/big', 'x'.repeat(100 * KIB))).toBe(64 * KIB);
    expect(outcome(() => write('/tmp/more', 'x'))).toBe('ENOSPC');
    namespace.remove(at('/tmp/big'), 'file');
    expect(write('/tmp/more', 'x')).toBe(1);
  });

  it('runs out of space on empty directories too', () => {
    const { namespace } = guestFiles({}, { tmpBytes: 4 * KIB });
    const results = [...'abcde'].map((name) =>
      outcome(() => namespace.makeDirectory(at(`/tmp/${name}`), 0o755)),
    );
    expect(results).toEqual(['ok', 'ok', 'ok', 'ok', 'ENOSPC']);
  });

  it('stores no holes, and refuses a huge allocation at once', () => {
    const { open, descriptors } = guestFiles({}, { tmpBytes: 16 * KIB });
    const file = descriptors.get(open('/tmp/sparse', O_RDWR | O_CREAT)) as RegularFile;
    file.writeAt(2 ** 40, Uint8Array.of(7));
    expect([...file.inode.readAt(2 ** 40 - 2, 10)]).toEqual([0, 0, 7]);
    expect(outcome(() => file.allocate(0, 2 ** 40, false))).toBe('ENOSPC');
    expect(outcome(() => file.resize(2 ** 62))).toBe('EFBIG');
  });

  it('keeps a removed file until its last descriptor and mapping go', () => {
    const { files, namespace, descriptors, open, write } = guestFiles({}, { tmpBytes: 6 * KIB });
    write('/tmp/file', 'kept');
    const fd = open('/tmp/file');
    const mapping = files.mappable(fd, false) as Mappable;
    mapping.retain();
    namespace.remove(at('/tmp/file'), 'file');
    expect(now(reading(descriptors.get(fd)))).toBe('kept');
    descriptors.close(fd);
    expect(mapping.name).toBe('[/tmp/file]');
    expect(Buffer.from(mapping.readAt(0, 4).bytes).toString()).toBe('kept');
    expect(outcome(() => write('/tmp/next', 'x'))).toBe('ENOSPC');
    mapping.release();
    expect(write('/tmp/next', 'x')).toBe(1);
  });
});

describe('descriptors', () => {
  it('gives EMFILE at the limit, without creating the file', () => {
    const { open, descriptors, list } = guestFiles({}, { openFiles: 5 });
    expect([open('/dev/null'), open('/dev/null')]).toEqual([3, 4]);
    expect(outcome(() => open('/dev/shm/new', O_RDWR | O_CREAT))).toBe('EMFILE');
    expect(list('/dev/shm')).toEqual([]);
    descriptors.close(3);
    expect(open('/dev/null')).toBe(3);
  });

  it('bounds the text that open files of /proc hold', () => {
    const { open, descriptors } = guestFiles({}, {}, ['x'.repeat(2 ** 21 - 1)]);
    const results = Array.from({ length: 33 }, () => outcome(() => open('/proc/self/cmdline')));
    expect(results.slice(-2)).toEqual(['ok', 'ENOMEM']);
    descriptors.close(3);
    expect(open('/proc/self/cmdline')).toBe(3);
  });

  it('writes a mapping back to a host file without making it longer', () => {
    const workingDirectory = hostFolder();
    const { files, open, descriptors } = guestFiles({ workingDirectory, allowWrite: ['.'] });
    const fd = open('file', O_RDWR | O_CREAT);
    now(writing(descriptors.get(fd), 'abc'));
    const mapping = files.mappable(fd, true) as Mappable;
    mapping.retain();
    descriptors.close(fd);
    mapping.writeAt(1, { bytes: Buffer.from('XYZ') });
    expect(mapping.name).toBe(join(workingDirectory, 'file'));
    expect(readFileSync(mapping.name, 'utf8')).toBe('aXY');
  });

  it('closes the host files of mappings that were never released', async () => {
    const { files, open } = guestFiles({ workingDirectory: hostFolder({ file: 'text' }) });
    const mapping = files.mappable(open('file'), false) as Mappable;
    mapping.retain();
    await files.close();
    expect(outcome(() => mapping.readAt(0, 4))).toBe('EBADF');
  });
});
