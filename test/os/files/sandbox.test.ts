/** What the guest sees of the host's files, and that no path leads further. */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  AT_EMPTY_PATH,
  AT_SYMLINK_NOFOLLOW,
  O_CREAT,
  O_EXCL,
  O_NOFOLLOW,
  O_PATH,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
  S_IFDIR,
  S_IFMT,
} from '../../../src/os/files/constants.js';
import { at, guestFiles, hostFolder, outcome } from './support.js';

/** `work` is the working directory, `out` is writable, and `private` is not granted. */
function sandbox() {
  const root = hostFolder({
    'work/notes': 'notes',
    'work/sub/': '',
    'out/': '',
    'private/secret': 'secret',
    'sysroot/lib/libc.so.6': 'libc',
    'sysroot/proc/planted': 'from the sysroot',
    'sysroot/tmp/left-over': '',
  });
  const guest = guestFiles({
    workingDirectory: join(root, 'work'),
    sysroot: join(root, 'sysroot'),
    allowWrite: [join(root, 'out')],
  });
  return { ...guest, root };
}

describe('what the guest sees', () => {
  it('reads the working directory, by relative and absolute paths', () => {
    const { read, root } = sandbox();
    expect([read('notes'), read('sub/../notes'), read(`${root}/work/./notes`)]).toEqual([
      'notes',
      'notes',
      'notes',
    ]);
  });

  it('finds the sysroot at the root, and follows its absolute links inside it', () => {
    const { read, root } = sandbox();
    fs.symlinkSync('/lib/libc.so.6', join(root, 'sysroot/lib/libc.so'));
    expect(read('/lib/libc.so')).toBe('libc');
    expect(read('/../../lib/libc.so.6')).toBe('libc');
  });

  it('keeps its own /proc and /tmp whatever the sysroot holds', () => {
    const { read } = sandbox();
    expect(outcome(() => read('/proc/planted'))).toBe('ENOENT');
    expect(outcome(() => read('/tmp/left-over'))).toBe('ENOENT');
  });

  it('passes through the ancestors of a grant, which list only the way on', () => {
    const { list, namespace, root } = sandbox();
    expect(list(root)).toEqual(['out', 'sysroot', 'work']);
    expect(list(dirname(root))).toEqual([basename(root)]);
    expect(namespace.node(at(root)).inode.status().mode & S_IFMT).toBe(S_IFDIR);
  });

  it('reaches a granted directory by the link that the user named', () => {
    const root = hostFolder({ 'data/file': 'data', 'work/': '' });
    fs.symlinkSync('data', join(root, 'link'));
    const { read } = guestFiles({ workingDirectory: join(root, 'work'), allowRead: ['../link'] });
    expect(read(`${root}/link/file`)).toBe('data');
  });

  it('treats names as bytes, and lists them in byte order', () => {
    const { write, read, list, root } = sandbox();
    for (const name of ['b', '\xff\xfe', 'B', '__proto__']) write(`../out/${name}`, name);
    expect(list('../out')).toEqual(['B', '__proto__', 'b', '\xff\xfe']);
    expect(read('../out/\xff\xfe')).toBe('\xff\xfe');
    expect(fs.existsSync(Buffer.from(`${root}/out/\xff\xfe`, 'latin1'))).toBe(true);
  });

  it('refuses a host FIFO instead of blocking on it', () => {
    const { open, root } = sandbox();
    execFileSync('mkfifo', [join(root, 'out/fifo')]);
    expect(outcome(() => open('../out/fifo'))).toBe('EACCES');
    expect(outcome(() => open('../out/fifo', O_WRONLY))).toBe('EACCES');
  });
});

describe('read-only directories', () => {
  it('refuses every kind of change', () => {
    const { namespace, descriptors, open, root } = sandbox();
    const changes = [
      () => open('notes', O_WRONLY),
      () => open('notes', O_RDONLY | O_TRUNC),
      () => open('new', O_RDONLY | O_CREAT),
      () => open(`/proc/self/fd/${open('notes')}`, O_RDWR),
      () => open(`/proc/self/fd/${open('notes')}`, O_RDONLY | O_TRUNC),
      () => open(`/proc/self/fd/${open('notes', O_PATH)}`, O_RDWR),
      () => open('/lib/libc.so.6', O_WRONLY),
      () => namespace.makeDirectory(at('new'), 0o755),
      () => namespace.makeSymlink(at('new'), 'notes'),
      () => namespace.remove(at('notes'), 'file'),
      () => namespace.remove(at('sub'), 'directory'),
      () => namespace.rename(at('notes'), at('../out/notes'), true),
      () => namespace.node(at('notes')).inode.setPermissions(0o777),
      () => namespace.node(at('notes')).inode.setTimes(0n, 0n),
      () => descriptors.get(open('notes')).inode.setPermissions(0o777),
      () => descriptors.get(open('notes')).inode.setTimes(0n, 0n),
    ];
    expect(changes.map(outcome)).toEqual(changes.map(() => 'EACCES'));
    expect(fs.readdirSync(join(root, 'work'))).toEqual(['notes', 'sub']);
    expect(fs.readFileSync(join(root, 'work/notes'), 'utf8')).toBe('notes');
  });

  it('gives a read-only file no second name in a writable directory', () => {
    const { namespace } = sandbox();
    expect(outcome(() => namespace.link(namespace.node(at('notes')), at('../out/alias')))).toBe('EXDEV');
  });

  it('does not map a read-only file shared and writable', () => {
    const { files, open } = sandbox();
    expect(outcome(() => files.mappable(open('notes'), true))).toBe('EACCES');
  });
});

describe('ways out', () => {
  it('gives the same errno whether or not the host has the file', () => {
    const { read, write } = sandbox();
    for (const name of [
      'private/secret',
      'private/absent',
      'absent/absent',
      'private/secret/x',
      'private/../work/notes',
    ]) {
      expect(outcome(() => read(`../${name}`))).toBe('ENOENT');
      expect(outcome(() => write(`../${name}`, 'x'))).toBe('EACCES');
    }
  });

  it.each(['absolute', 'relative'])('does not follow %s links out, whoever made them', (kind) => {
    const { namespace, read, list, root } = sandbox();
    const target = kind === 'absolute' ? join(root, 'private') : '../private';
    fs.symlinkSync(target, join(root, 'work/by-host'));
    namespace.makeSymlink(at('../out/by-guest'), target);
    namespace.makeSymlink(at('/tmp/in-memory'), join(root, 'private'));
    for (const link of ['by-host', '../out/by-guest', '/tmp/in-memory']) {
      expect(outcome(() => read(`${link}/secret`))).toBe('ENOENT');
      expect(outcome(() => list(link))).toBe('ENOENT');
    }
  });

  it('does not create a file through a dangling link', () => {
    const { namespace, open, root } = sandbox();
    namespace.makeSymlink(at('../out/link'), '../private/planted');
    expect(outcome(() => open('../out/link', O_WRONLY | O_CREAT))).toBe('EACCES');
    expect(outcome(() => open('../out/link', O_WRONLY | O_CREAT | O_EXCL))).toBe('EEXIST');
    expect(outcome(() => open('../out/link', O_WRONLY | O_CREAT | O_NOFOLLOW))).toBe('ELOOP');
    expect(fs.readdirSync(join(root, 'private'))).toEqual(['secret']);
  });

  it('does not change what a link points to by changing the link', () => {
    const { namespace, root } = sandbox();
    const before = fs.statSync(join(root, 'private/secret'));
    namespace.makeSymlink(at('../out/link'), '../private/secret');
    const link = namespace.node(at('../out/link'), AT_SYMLINK_NOFOLLOW);
    link.inode.setTimes(0n, 0n);
    expect(outcome(() => link.inode.setPermissions(0))).toBe('EOPNOTSUPP');
    expect(outcome(() => namespace.link(link, at('../out/hard')))).toBe('EPERM');
    expect(fs.statSync(join(root, 'private/secret'))).toEqual(before);
  });

  it('keeps a descriptor with its directory when a link takes over the name', () => {
    const { namespace, open, read, write } = sandbox();
    namespace.makeDirectory(at('../out/dir'), 0o755);
    write('../out/dir/secret', 'mine');
    const [directory, place] = [open('../out/dir'), open('../out/dir/secret', O_PATH)];
    namespace.rename(at('../out/dir'), at('../out/moved'), true);
    namespace.makeSymlink(at('../out/dir'), '../private');
    expect(read('secret', directory)).toBe('mine');
    expect(namespace.node([place, ''], AT_EMPTY_PATH).inode.status().sizeBytes).toBe('mine'.length);
  });

  it('does not follow a link that the host puts under an open descriptor', () => {
    const { open, read, root } = sandbox();
    const directory = open('sub');
    fs.rmdirSync(join(root, 'work/sub'));
    fs.symlinkSync('../private', join(root, 'work/sub'));
    expect(outcome(() => read('secret', directory))).toBe('ENOENT');
  });

  it('does not let the guest swap a sysroot that lies in a writable directory', () => {
    const root = hostFolder({ 'build/sysroot/lib/': '' });
    const { namespace } = guestFiles({
      workingDirectory: root,
      sysroot: join(root, 'build/sysroot'),
      allowWrite: ['.'],
    });
    expect(outcome(() => namespace.rename(at('build/sysroot'), at('old'), true))).toBe('EBUSY');
    expect(outcome(() => namespace.rename(at('build'), at('old'), true))).toBe('EBUSY');
  });

  it('leaves no set-user-ID file behind', () => {
    const { write, root } = sandbox();
    fs.writeFileSync(join(root, 'out/old'), '');
    fs.chmodSync(join(root, 'out/old'), 0o6755);
    for (const name of ['new', 'old']) {
      write(`../out/${name}`, 'code', 0o6755);
      expect(fs.statSync(join(root, 'out', name)).mode & 0o6000).toBe(0);
    }
  });

  it('stops at a loop of links', () => {
    const { namespace, read } = sandbox();
    namespace.makeSymlink(at('/tmp/loop'), 'loop');
    expect(outcome(() => read('/tmp/loop'))).toBe('ELOOP');
  });

  it('holds against random sequences of links, renames and opens', () => {
    const { namespace, read, write, root } = sandbox();
    const path = fc
      .array(fc.constantFrom('a', 'b', '..', '.', '../private', 'secret', '../work/notes'), {
        minLength: 1,
        maxLength: 3,
      })
      .map((names) => names.join('/'));
    const inOut = (name: string) => at(`${root}/out/${name}`);
    const steps = {
      directory: (name: string) => namespace.makeDirectory(inOut(name), 0o755),
      symlink: (name: string, other: string) => namespace.makeSymlink(inOut(name), other),
      rename: (name: string, other: string) => namespace.rename(inOut(name), inOut(other), true),
      link: (name: string, other: string) => namespace.link(namespace.node(inOut(other)), inOut(name)),
      remove: (name: string) => namespace.remove(inOut(name), 'file'),
      write: (name: string) => write(inOut(name)[1], 'guest'),
      read: (name: string) => expect(read(inOut(name)[1])).not.toBe('secret'),
    };
    const sequence = fc.array(fc.tuple(fc.constantFrom(...Object.values(steps)), path, path), {
      minLength: 30,
      maxLength: 60,
    });
    const contents = (folder: string, file: string) => [
      fs.readdirSync(join(root, folder)),
      fs.readFileSync(join(root, folder, file), 'utf8'),
    ];
    const property = fc.property(sequence, (calls) => {
      for (const [step, name, other] of calls) outcome(() => step(name, other));
      expect(contents('private', 'secret')).toEqual([['secret'], 'secret']);
      expect(contents('work', 'notes')).toEqual([['notes', 'sub'], 'notes']);
      for (const name of fs.readdirSync(join(root, 'out')))
        fs.rmSync(join(root, 'out', name), { recursive: true });
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});

describe('hints', () => {
  it('names the flag, once for each directory', () => {
    const { read, write, hints, root } = sandbox();
    outcome(() => read('../private/secret'));
    outcome(() => read('../private/secret'));
    outcome(() => write('one', ''));
    outcome(() => write('two', ''));
    expect(hints).toHaveLength(2);
    expect(hints[0]).toContain(`--allow-read ${root}/private`);
    expect(hints[1]).toContain(`--allow-write ${root}/work`);
  });

  it('says nothing when no flag would help', () => {
    const { read, hints } = sandbox();
    for (const path of ['absent', '../private/absent', '/tmp/drem-absent/file']) outcome(() => read(path));
    expect(hints).toEqual([]);
  });

  it('escapes control characters in a name', () => {
    const { write, hints } = sandbox();
    outcome(() => write('\x1b[2Jname', ''));
    expect(hints[0]).toContain('\\x1b[2Jname');
  });
});

describe('options', () => {
  it('says which flag names a missing directory or a file', () => {
    const workingDirectory = hostFolder({ file: '' });
    expect(() => guestFiles({ workingDirectory, allowRead: ['absent'] })).toThrow(
      /absent for --allow-read: it does not exist/,
    );
    expect(() => guestFiles({ workingDirectory, allowWrite: ['file'] })).toThrow(
      /--allow-write: it is not a directory/,
    );
  });

  it("does not grant the host's /dev", () => {
    expect(() => guestFiles({ allowRead: ['/dev'] })).toThrow(/never shown to a guest/);
  });
});
