/** Compiles guest programs for one of three targets: our runtime, RISC-V glibc, or the host. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { GUESTS } from './programs.js';

const CROSS_GCC = 'riscv64-linux-gnu-gcc';

const COMMON_FLAGS = ['-std=gnu2x', '-O2', '-Wall', '-Wextra', '-Werror', '-fno-math-errno'];

const STANDALONE_FLAGS = [
  ...['-march=rv64gc', '-mabi=lp64d', '-fPIE', '-ftls-model=local-exec', '-fno-stack-protector'],
  ...['-ffunction-sections', '-fdata-sections', '-fno-asynchronous-unwind-tables'],
  ...['-nostdinc', '-isystem', 'runtime/include'],
];

// The compiler would otherwise turn the bodies of memset, calloc and sin into calls of themselves.
const RUNTIME_FLAGS = ['-fno-tree-loop-distribute-patterns', '-fno-builtin'];

const LINK_FLAGS = [
  ...['-nostdlib', '-static-pie', '-T', 'runtime/link.ld'],
  '-Wl,--no-dynamic-linker,--gc-sections,--build-id=none,--fatal-warnings',
];

async function run(compiler, flags) {
  try {
    // With PWD set, the compiler records this very spelling of the folder, which the prefix map then removes.
    const options = { cwd: GUESTS, env: { ...process.env, PWD: resolve(GUESTS) } };
    return (await promisify(execFile)(compiler, flags, options)).stdout;
  } catch (error) {
    if (error.code !== 'ENOENT') throw new Error(`${compiler} failed:\n${error.stderr}`);
    const debianPackage = compiler === CROSS_GCC ? 'gcc-riscv64-linux-gnu' : 'gcc';
    throw new Error(`${compiler} is not on PATH; install the ${debianPackage} package`);
  }
}

/** Runs `job` on every item, one per processor at a time. Waits for running jobs even after a failure. */
async function inParallel(items, job) {
  const waiting = [...items];
  const lanes = Array.from({ length: availableParallelism() }, async () => {
    while (waiting.length > 0) await job(waiting.shift());
  });
  const failure = (await Promise.allSettled(lanes)).find(({ status }) => status === 'rejected');
  if (failure) throw failure.reason;
}

async function runtimeToolchain(scratch) {
  const compilerHeaders = (await run(CROSS_GCC, ['-print-file-name=include'])).trim();
  const flags = [
    ...STANDALONE_FLAGS,
    ...['-isystem', compilerHeaders],
    `-ffile-prefix-map=${resolve(GUESTS)}=guests`,
    `-ffile-prefix-map=${compilerHeaders}=gcc`,
  ];
  const files = readdirSync(join(GUESTS, 'runtime')).filter((file) => /\.[cS]$/.test(file));
  const objectOf = (file) => join(scratch, `${file}.o`);
  await inParallel(files, (file) =>
    run(CROSS_GCC, [
      ...COMMON_FLAGS,
      ...flags,
      ...RUNTIME_FLAGS,
      '-c',
      `runtime/${file}`,
      '-o',
      objectOf(file),
    ]),
  );
  return { compiler: CROSS_GCC, flags, libraries: [...LINK_FLAGS, ...files.sort().map(objectOf), '-lgcc'] };
}

const TOOLCHAINS = {
  runtime: runtimeToolchain,
  glibc: () => ({ compiler: CROSS_GCC, flags: ['-pthread'], libraries: ['-lm'] }),
  host: () => ({ compiler: 'gcc', flags: ['-pthread'], libraries: ['-lm'] }),
};

/**
 * Writes each program to `folder`, under its name.
 * @param {import('./programs.js').Program[]} programs
 * @param {string} folder
 * @param {'runtime' | 'glibc' | 'host'} target
 */
export async function compile(programs, folder, target = 'runtime') {
  const names = programs.map(({ name }) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new Error(`two programs are called ${repeated}; rename one`);

  mkdirSync(folder, { recursive: true });
  const scratch = mkdtempSync(join(tmpdir(), 'drem-runtime-'));
  try {
    const toolchain = await TOOLCHAINS[target](scratch);
    await inParallel(programs, ({ name, sources, flags }) =>
      run(toolchain.compiler, [
        ...[...COMMON_FLAGS, ...toolchain.flags, ...flags],
        ...[...sources, ...toolchain.libraries, '-o', resolve(folder, name)],
      ]),
    );
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
