/** What a run is asked to do, and the checks that turn it into settings. */
import { resolve } from 'node:path';
import { oneOf, wholeNumber } from '../common/checks.js';
import type { Input, Output, Sandbox } from '../os/files/services.js';
import type { LeakPolicy } from '../os/leaks.js';
import { Elf } from '../os/loader/elf.js';
import { findProgram } from '../os/loader/find-program.js';
import {
  DEFAULT_DIVERSITY,
  DIVERSITIES,
  chooseLayout,
  type Diversity,
  type Layout,
} from '../os/loader/layout.js';
import { checkLibraries } from '../os/loader/libraries.js';
import type { Executable } from '../os/loader/loader.js';
import { findRuntime } from '../os/loader/sysroot.js';
import { MODES, type Mode } from '../chip/chip.js';
import { resolveConfig, type Config, type ConfigOverrides } from '../chip/config.js';
import { MEMORY_MODELS, type MemoryModel } from '../chip/core.js';
import type { Finding } from './findings.js';
import { resolvePolicy, type Policy } from './policy.js';
import type { Probe } from './hooks/probe.js';
import type { Tool } from './hooks/tool.js';

export const ENGINES = ['translator', 'interpreter'] as const;
export type EngineName = (typeof ENGINES)[number];
export const MAX_PAIRS = 16;

export interface RunOptions {
  /** The path of a RISC-V Linux executable, or its contents. With `sysroot`, a name or an absolute path may be one in there. */
  readonly program: string | Uint8Array;
  readonly args?: readonly string[];
  /** The guest's `argv[0]`. Default: `program`. */
  readonly argv0?: string;
  /** Added to the guest's environment, which holds nothing of the host's. */
  readonly env?: Readonly<Record<string, string>>;
  /** Default: `drem`. */
  readonly mode?: Mode;
  /** 1 to 16. Default: 4. */
  readonly pairs?: number;
  /** Decides layout, timing jitter and the guest's randomness. Default: 1. */
  readonly seed?: number;
  readonly diversity?: Diversity;
  /** Any difference between the replicas is an alarm. Mode `unordered` and runs with an injected fault always are. */
  readonly strict?: boolean;
  /** What happens when bytes that leave the guest differ. Default: `stop`. */
  readonly leaks?: LeakPolicy;
  /** Functions and libraries inside which the follower always goes its leader's way. Default: none. */
  readonly trust?: readonly string[];
  /** Default: `sc`. */
  readonly memoryModel?: MemoryModel;
  /** Default: the translator, unless a tool or a probe needs the interpreter. The results are the same. */
  readonly engine?: EngineName;
  readonly config?: ConfigOverrides;
  /** Stops the run after this many leader instructions. */
  readonly maxInstructions?: number;
  readonly sysroot?: string;
  /** The guest's working directory, which it may read. Default: the host's. */
  readonly cwd?: string;
  readonly allowRead?: readonly string[];
  readonly allowWrite?: readonly string[];
  /** Guest TCP ports to open on the host's 127.0.0.1. */
  readonly publish?: readonly number[];
  /** Default: empty. */
  readonly stdin?: Input;
  /** Default: discarded. */
  readonly stdout?: Output;
  readonly stderr?: Output;
  readonly probes?: readonly Probe[];
  /** Monitors, checkers, a fault injector or a recorder. */
  readonly tools?: readonly Tool[];
  /** Gets each finding the first time that it arises. The report lists them too. */
  readonly onFinding?: (finding: Finding) => void;
  /** Gets each warning as it arises. The report lists them too. */
  readonly onWarning?: (message: string) => void;
}

export interface Settings extends Policy {
  readonly executable: Executable;
  readonly layout: Layout;
  readonly sandbox: Sandbox;
  readonly config: Config;
  readonly mode: Mode;
  readonly pairs: number;
  readonly seed: number;
  readonly memoryModel: MemoryModel;
  /** Unless the user named one, it is chosen once the tools have been attached. */
  readonly engine: EngineName | undefined;
  readonly maxInstructions: number;
  readonly probes: readonly Probe[];
  readonly tools: readonly Tool[];
  readonly onFinding?: (finding: Finding) => void;
}

const BASE_ENVIRONMENT = { PATH: '/usr/bin:/bin', HOME: '/tmp' };

export function resolveOptions(options: RunOptions): Settings {
  const { program: source, maxInstructions } = options;
  const engine = options.engine ?? undefined;
  const settings = {
    mode: oneOf('mode', options.mode ?? 'drem', MODES),
    ...resolvePolicy(options),
    pairs: wholeNumber('number of pairs', options.pairs ?? 4, 1, MAX_PAIRS),
    seed: wholeNumber('seed', options.seed ?? 1, 0),
    memoryModel: oneOf('memory model', options.memoryModel ?? 'sc', MEMORY_MODELS),
    engine: engine === undefined ? undefined : oneOf('engine', engine, ENGINES),
    maxInstructions:
      maxInstructions === undefined ? Infinity : wholeNumber('instruction limit', maxInstructions, 0),
    config: resolveConfig(options.config),
    probes: options.probes ?? [],
    tools: options.tools ?? [],
    onFinding: options.onFinding,
  };
  const diversity = oneOf('diversity', options.diversity ?? DEFAULT_DIVERSITY, DIVERSITIES);
  const publish = (options.publish ?? []).map((port) => wholeNumber('published port', port, 1, 65_535));

  const variables: Record<string, string> = { ...BASE_ENVIRONMENT, ...options.env };
  const program =
    typeof source === 'string'
      ? findProgram(source, options.sysroot, variables.PATH)
      : new Elf(options.argv0 ?? 'program', source);
  const { sysroot, interpreter } = findRuntime(program, options.sysroot);
  const workingDirectory = resolve(options.cwd ?? '.');
  if (sysroot && interpreter)
    checkLibraries(program, sysroot, workingDirectory, variables.LD_LIBRARY_PATH ?? '');

  const discard = (): void => {};
  return {
    ...settings,
    layout: chooseLayout(program, settings.seed, diversity, settings.strict),
    executable: {
      program,
      interpreter,
      argv: [options.argv0 ?? (typeof source === 'string' ? source : program.path), ...(options.args ?? [])],
      environment: Object.entries(variables).map(([name, value]) => `${name}=${value}`),
    },
    sandbox: {
      sysroot,
      workingDirectory,
      allowRead: options.allowRead ?? [],
      allowWrite: options.allowWrite ?? [],
      publish,
      stdin: options.stdin ?? '',
      stdout: options.stdout ?? discard,
      stderr: options.stderr ?? discard,
    },
  };
}
