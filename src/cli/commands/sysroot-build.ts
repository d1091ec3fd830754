/**
 * Has mmdebstrap fetch, verify and unpack the packages. None of their scripts runs, so it needs neither root
 * nor an emulator. The tree is built beside its place and moved there whole.
 */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { EXIT_STATUS } from '../../machine/report/report.js';
import { onStopSignal } from '../stop-signals.js';
import { say, sayPlainly, showStatus } from '../terminal.js';
import type { SysrootFlags } from './sysroot.js';

/** The first makes /lib and /bin, the second has the C.UTF-8 locale, and glibc loads the third to cancel a thread. */
const ESSENTIALS = ['base-files', 'libc-bin', 'libgcc-s1'];
const PACKAGE = /^[a-z\d][a-z\d+.-]+(=[\w.+:~-]+)?$/;
const SHOWN_LINES = 15;

export async function buildSysroot(
  packages: readonly string[],
  { out, suite, mirror }: SysrootFlags,
): Promise<void> {
  const misnamed = packages.find((name) => !PACKAGE.test(name));
  if (misnamed !== undefined)
    throw new DremError(
      `"${printable(misnamed)}" is not the name of a Debian package.`,
      'Give each as an argument of its own, such as python3.',
    );
  if (!/^[a-z]+$/.test(suite))
    throw new DremError(
      `"${printable(suite)}" is not the name of a Debian release.`,
      'Give one such as trixie or sid.',
    );
  if (mirror !== undefined && !/^[a-z]+:\/\S+$/.test(mirror))
    throw new DremError(`The mirror "${printable(mirror)}" is not a URL.`, "Give one as apt's sources do.");

  const workplace = prepare(out);
  try {
    const tree = join(workplace, 'root');
    const options = [
      `--mode=${process.getuid?.() === 0 ? 'root' : 'chrootless'}`,
      '--variant=extract',
      '--architectures=riscv64',
      `--include=${[...ESSENTIALS, ...packages].join()}`,
    ];
    say(`fetching ${packages.join(', ')} and what they need from Debian ${suite}`);
    if (!(await mmdebstrap([...options, suite, tree, ...(mirror === undefined ? ownMirror() : [mirror])]))) {
      process.exitCode = EXIT_STATUS.interrupted;
      return say('interrupted, and nothing was kept');
    }
    attempt(out, () => renameSync(tree, resolve(out)));
    say(`wrote ${printable(out)}. Run its programs with: drem run -L ${printable(out)} PROGRAM`);
  } finally {
    rmSync(workplace, { recursive: true, force: true });
  }
}

/** Makes a folder to work in, once it is clear that the result will replace nothing. */
function prepare(out: string): string {
  const path = resolve(out);
  if (attempt(out, () => existsSync(path) && readdirSync(path).length > 0))
    throw new DremError(
      `${printable(out)} is not empty.`,
      'Name another folder, or remove that one and list all the packages again.',
    );
  return attempt(out, () => {
    mkdirSync(dirname(path), { recursive: true });
    return mkdtempSync(join(dirname(path), `${basename(path)}.partial-`));
  });
}

function attempt<Result>(out: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw new DremError(
      `Cannot make the sysroot ${printable(out)}: ${hostReason(error)}.`,
      'Name a new folder that you may write to.',
    );
  }
}

/** None if this is not a Debian machine, which leaves the choice to mmdebstrap. */
function ownMirror(): string[] {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Origin: Debian', 'Label: Debian'];
  const { error, stdout } = spawnSync('apt-get', query, { encoding: 'utf8' });
  return error
    ? []
    : stdout
        .split('\n')
        .filter((url) => /^https?:/.test(url))
        .slice(0, 1);
}

/** False if the user stopped it. */
async function mmdebstrap(args: readonly string[]): Promise<boolean> {
  const child = spawn('mmdebstrap', args, { stdio: ['ignore', 'ignore', 'pipe'], detached: true });
  const lines: string[] = [];
  createInterface(child.stderr).on('line', (line) => {
    lines.push(printable(line));
    showStatus(printable(line));
  });
  let stopped = false;
  const stopListening = onStopSignal(() => {
    stopped = true;
    // Its whole group, as Ctrl-C would, since it leaves apt to hear of the signal by itself.
    if (child.pid !== undefined && child.exitCode === null) process.kill(-child.pid, 'SIGINT');
  });
  try {
    await once(child, 'close');
  } catch (error) {
    throw new DremError(
      `Cannot run mmdebstrap: ${hostReason(error)}.`,
      'Install the packages mmdebstrap and debian-archive-keyring.',
    );
  } finally {
    stopListening();
    showStatus('');
  }
  if (stopped || child.exitCode === 0) return !stopped;
  sayPlainly(lines.slice(-SHOWN_LINES).join('\n'));
  throw new DremError(
    'mmdebstrap could not build the sysroot, for the reason above.',
    'Check the names of the packages and the network, and that debian-archive-keyring is up to date.',
  );
}
