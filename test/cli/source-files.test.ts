/** `drem run` on C and C++ source, and what it says about programs that use glibc. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GCC, GXX, describeWith } from '../support/tools.js';
import { expectRefusal, workspace } from './support.js';

const { write, drem } = workspace();
const source = (name: string) => join(import.meta.dirname, 'programs', name);

it.each([
  ['deadlock.c', /Install the package gcc-riscv64-linux-gnu/],
  ['environment.cc', /Install the package g\+\+-riscv64-linux-gnu/],
])('without a compiler, %s names the package', (name, message) => {
  expectRefusal(drem(['run', source(name)], { PATH: '' }), message);
});

describeWith([GCC, GXX], 'with a compiler', () => {
  it("gives the program its arguments and -E, and nothing of the host's environment", () => {
    const options = ['-E', 'A=1,B=x,y', '-E', 'HOME=a=b'];
    const { stdout } = drem(['run', ...options, source('environment.cc'), '-E', 'é'], { SECRET: '1' });
    expect(stdout).toBe('environment\n-E\né\nPATH=/usr/bin:/bin\nHOME=a=b\nA=1\nB=x,y\n');
  });

  it("shows the compiler's errors", () => {
    const { status, stderr } = drem(['run', write('broken.c', 'int main(void) { return x; }')]);
    expect(status).toBe(125);
    expect(stderr).toMatch(/broken\.c:1:25: error[^]*drem: error: broken\.c does not compile/);
  });

  it('shows who holds each lock of a deadlock, and the lines that wait', () => {
    const { status, stderr } = drem(['run', source('deadlock.c')]);
    expect(status).toBe(122);
    expect(stderr).toMatch(
      /thread 0 waits .* in second, held by thread 1\n[^]*main\S+ \(\S*deadlock\.c:20\)/,
    );
    expect(stderr).toMatch(
      /thread 1 waits .* in first, held by thread 0\n[^]*backwards\S+ \(\S*deadlock\.c:10\)/,
    );
  });

  it('shows the line that called abort', () => {
    const { status, stderr } = drem([
      'run',
      write('aborts.c', 'void abort(void);\nint main(void) {\n  abort();\n}'),
    ]);
    expect(status).toBe(134);
    expect(stderr).toMatch(/killed by SIGABRT\n[^]*in abort[^]*main\S+ \(\S*aborts\.c:3\)/);
  });

  it('refuses processes, and threads and memory past the limits, with an errno and one warning each', () => {
    const limits = ['--set', 'limits.threads=5', '--set', `limits.memoryBytes=${16 * 2 ** 20}`];
    const { status, stdout, stderr } = drem(['run', '-q', ...limits, source('refused.c')]);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /^fork.*ENOSYS\nexecl.*ENOSYS\nerror: EAGAIN\nthreads = 5\nerrno: ENOMEM\n.* = 1[45]\n$/,
    );
    expect(stderr).toMatch(
      /^.*fork.*\n.*execve.*\n.*limits\.threads.*\n.*limits\.memoryBytes \(16 MiB\).*\n$/,
    );
  });
});
