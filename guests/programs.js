/**
 * The table of guest programs. Every C file in a folder of guests/ is one, named after the file, except the
 * runtime's files and a folder's `common.c`, which is linked into each of its neighbours.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {string[]} sources Absolute, or relative to guests/.
 * @property {string[]} flags Follow the common flags, and so override them.
 */

export const GUESTS = fileURLToPath(new URL('.', import.meta.url));
export const BIN = join(GUESTS, 'bin');

const NOT_PROGRAMS = ['bin', 'runtime'];
const SHARED_SOURCE = 'common.c';

/** Compiler flags for every program of a folder. */
const FOLDER_FLAGS = {
  // Line tables for reports, no hardening to get in before DREM does, and every call left a call.
  victims: [
    ...['-g1', '-fno-stack-protector', '-U_FORTIFY_SOURCE', '-fno-optimize-sibling-calls'],
    ...['-Wno-stringop-overflow', '-Wno-format-security', '-Wl,--undefined=marker'],
  ],
  // Complex products and quotients by the plain formulas, with no rescue of infinities.
  workloads: ['-fcx-limited-range'],
};

/** Compiler flags for single programs. */
const PROGRAM_FLAGS = {
  notepad: ['-Wl,-z,execstack,--no-warn-execstack,--defsym=__executable_stack=1'],
  vault: ['turn_first_key', 'turn_second_key', 'open_vault', 'run_command'].map(
    (name) => `-Wl,--undefined=${name}`,
  ),
  greeter: [
    '-g1',
    '-fno-stack-protector',
    '-U_FORTIFY_SOURCE',
    '-Wno-stringop-overflow',
    '-Wl,--undefined=secret',
  ],
};

/** Each workload's SIZE for runs of a few million instructions, as in the thesis, and of about a billion. */
export const WORKLOAD_SIZES = Object.fromEntries(
  Object.entries(JSON.parse(readFileSync(join(GUESTS, 'workloads.json'), 'utf8'))).map(
    ([name, { sizes }]) => [name, sizes],
  ),
);

function programsIn(folder) {
  const files = readdirSync(join(GUESTS, folder)).filter((file) => file.endsWith('.c'));
  const shared = files.filter((file) => file === SHARED_SOURCE);
  const mains = files.filter((file) => file !== SHARED_SOURCE).sort();
  return mains.map((file) => {
    const name = basename(file, '.c');
    const sources = [file, ...shared].map((source) => `${folder}/${source}`);
    return {
      name,
      folder,
      sources,
      flags: [...(FOLDER_FLAGS[folder] ?? []), ...(PROGRAM_FLAGS[name] ?? [])],
    };
  });
}

/** @type {(Program & { folder: string })[]} */
export const PROGRAMS = readdirSync(GUESTS, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !NOT_PROGRAMS.includes(entry.name))
  .map((entry) => entry.name)
  .sort()
  .flatMap(programsIn);

export function findProgram(name) {
  const program = PROGRAMS.find((candidate) => candidate.name === name);
  if (program) return program;
  throw new Error(`no guest is called ${name}; there are ${PROGRAMS.map((known) => known.name).join(', ')}`);
}
