/** Which host paths the user has opened to the guest. All paths here are real: they hold no links. */
import { realpathSync, statSync, type BigIntStats } from 'node:fs';
import { posix, resolve } from 'node:path';
import { DremError, hostReason } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';
import { bytesOf, componentsOf, isWithin, nameOf } from '../names.js';
import type { Sandbox } from '../services.js';
import { tryOnHost } from './errors.js';

/** The guest has its own of these, and never sees the host's. */
export function isKernelPath(path: string): boolean {
  return ['/dev', '/proc', '/sys'].some((directory) => isWithin(path, directory));
}

const realPath = (text: string): string => realpathSync.native(text, 'latin1');
const realPathOr = (text: string): string => tryOnHost(() => realPath(text)) ?? nameOf(text);
const identity = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;

function realDirectory(text: string, role: string, remedy: string): string {
  let reason = 'it is not a directory';
  try {
    if (statSync(text).isDirectory()) return realPath(text);
  } catch (error) {
    reason = hostReason(error);
  }
  throw new DremError(`Cannot use ${printable(text)} ${role}: ${reason}.`, remedy);
}

function covers(grants: readonly string[], path: string): boolean {
  if (isKernelPath(path)) return false;
  // Granting the root leaves /tmp in memory. Naming /tmp, or something in it, shows the host's.
  return grants.some((grant) => isWithin(path, grant) && !(grant === '/' && isWithin(path, '/tmp')));
}

export class Grants {
  readonly workingDirectory: string;
  readonly sysroot: string | undefined;
  /** Where a directory that the user named by way of a link really is. */
  readonly aliases = new Map<string, string>();
  private readonly readable: string[];
  private readonly writable: string[];
  private readonly pinned = new Set<string>();

  constructor(sandbox: Sandbox, executable: string) {
    const { workingDirectory, sysroot, allowRead, allowWrite } = sandbox;
    this.workingDirectory = realDirectory(workingDirectory, 'as the working directory', 'Run from another.');
    this.alias(workingDirectory, this.workingDirectory);
    if (sysroot !== undefined) {
      this.sysroot = realDirectory(sysroot, 'as the sysroot', 'Give -L a directory that holds lib/.');
    }
    this.writable = allowWrite.map((text) => this.grant(resolve(workingDirectory, text), '--allow-write'));
    this.readable = [
      ...allowRead.map((text) => this.grant(resolve(workingDirectory, text), '--allow-read')),
      ...this.writable,
      ...(this.sysroot === undefined ? [] : [this.sysroot]),
      this.workingDirectory,
      realPathOr(executable),
    ];
    if (this.sysroot !== undefined) this.pin(this.sysroot);
  }

  mayRead(path: string): boolean {
    return covers(this.readable, path);
  }

  mayWrite(path: string): boolean {
    return covers(this.writable, path);
  }

  /** The canonical path by which the guest knows a host file. What is in the sysroot is at its root. */
  inGuest(text: string): string {
    const { sysroot } = this;
    const path = realPathOr(text);
    if (sysroot === undefined || sysroot === '/' || !isWithin(path, sysroot)) return path;
    const rooted = path.slice(sysroot.length);
    return isKernelPath(rooted) || isWithin(rooted, '/tmp') ? path : rooted;
  }

  /** The names in a directory that lead towards something granted. */
  waysOn(directory: string): string[] {
    const names = [...this.readable, ...this.aliases.keys()]
      .filter((path) => path !== directory && isWithin(path, directory) && !isKernelPath(path))
      .map((path) => componentsOf(path.slice(directory.length))[0]);
    return [...new Set(names)];
  }

  /** Whether the guest must leave a directory where it is. */
  isPinned(stats: BigIntStats): boolean {
    return this.pinned.has(identity(stats));
  }

  private grant(text: string, flag: string): string {
    const path = realDirectory(text, `for ${flag}`, 'Name a directory that exists.');
    if (isKernelPath(path)) {
      throw new DremError(
        `Cannot use ${printable(text)} for ${flag}: the host's /dev, /proc and /sys are never shown to a guest.`,
        'Copy what the program needs to another directory.',
      );
    }
    this.alias(text, path);
    return path;
  }

  private alias(text: string, path: string): void {
    const named = nameOf(resolve(text));
    if (named !== path) this.aliases.set(named, path);
  }

  /**
   * The sysroot is entered without walking down to it. If it lies in a writable directory, a guest
   * that could replace it or an ancestor with a link would have chosen its own sysroot.
   */
  private pin(path: string): void {
    this.pinned.add(identity(statSync(bytesOf(path), { bigint: true })));
    if (path !== '/') this.pin(posix.dirname(path));
  }
}
