/** Runs a small concurrent program on the whole machine, with a fault at every opportunity on one of its variables. */
import { Random } from '../../../../src/common/random.js';
import { assemble } from '../../../../src/isa/assembler.js';
import { resolveOptions } from '../../../../src/machine/options.js';
import { baseOf } from '../../../../src/os/loader/layout.js';
import { TEXT_ADDRESS, elfFromImage } from '../../../support/elf.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import type { Operation, SmallProgram } from '../../../support/memory-model.js';
import { EXIT } from '../../../support/run-assembly.js';
import { trial, type Trial } from './workout.js';

/** Each variable, and each thread's results, has a line to itself. */
const STRIDE = 64;
const hasResult = ({ kind }: Operation) => kind === 'load' || kind === 'swap';

/** Variables are at x1 on, values in x10 on, and results in x20 on. Threads start together, and then each dawdles. */
function threadSource(operations: readonly Operation[], id: number, program: SmallProgram, random: Random) {
  let results = 0;
  const body = operations.map((operation, index) => {
    if (operation.kind === 'fence') return `fence ${operation.sets}`;
    const [width, place] = [' bh w'[operation.sizeBytes], `${operation.offset}(x${1 + operation.variable})`];
    if (operation.kind === 'store') return `s${width} x${10 + index}, ${place}`;
    if (operation.kind === 'load') return `l${width}u x${20 + results++}, ${place}`;
    return `amoswap.w x${20 + results++}, x${10 + index}, (x${1 + operation.variable})`;
  });
  const each = (count: number, line: (i: number) => string) =>
    Array.from({ length: count }, (_, i) => line(i)).join('\n');
  const values = operations.map((operation) => ('value' in operation ? operation.value * 0x01010101 : 0));
  // The first pass only fills the caches: it works on the thread's own line, and reads some variables.
  return `thread${id}:
    la t2, memory + ${STRIDE * (program.variables + id)}; li s0, 2
    ${each(program.variables, (n) => `addi x${1 + n}, t2, 56; la t0, memory + ${STRIDE * n}; ${random.below(2) ? 'lw t0, 0(t0)' : ''}`)}
    ${each(values.length, (n) => `li x${10 + n}, ${values[n]}`)}
  1: la t0, arrivals; li t1, 1; amoadd.w zero, t1, (t0); li s1, ${program.threads.length}; sub t1, t1, s0; addi t1, t1, 2; mul s1, s1, t1
  2: lw t1, 0(t0); blt t1, s1, 2b
    li t0, ${random.below(120)}
  2: addi t0, t0, -1; bgez t0, 2b
    ${body.join('\n')}
    j 2f
  2: ${each(results, (n) => `sw x${20 + n}, ${4 * n}(t2)`)}
    ${each(program.variables, (n) => `la x${1 + n}, memory + ${STRIDE * n}`)}
    addi s0, s0, -1; bnez s0, 1b`;
}

/** `outcome` is as `allowedOutcomes` gives them. */
export async function runSmall(
  program: SmallProgram,
  seed: number,
  fault: string | undefined,
  variable: number,
  options: Trial = {},
) {
  const { variables, threads } = program;
  const random = new Random(seed, 'small run');
  const others = [...threads.keys()].slice(1);
  const sizeBytes = STRIDE * (variables + threads.length);
  const image = assemble(
    `_start: ${others.map((id) => spawn(`thread${id}`, `ids + ${4 * id}`)).join('\n')}
    ${threadSource(threads[0], 0, program, random)}
    ${others.map((id) => join(`ids + ${4 * id}`)).join('\n')}
    ${syscall('write', 1, 'memory', sizeBytes)}; ${EXIT}
    ${others.map((id) => `${threadSource(threads[id], id, program, random)}; ${syscall('exit', 0)}`).join('\n')}
    .data
    memory: .zero ${sizeBytes}
    arrivals: .zero ${STRIDE}
    ids: .zero ${4 * threads.length}`,
    TEXT_ADDRESS,
  );
  const run = { program: elfFromImage(image), seed, diversity: 'page', pairs: threads.length } as const;
  const address =
    baseOf(resolveOptions(run).layout.regions.image.leader) + image.dataAddress! + STRIDE * variable;
  const config = { l1d: { sizeBytes: 4096 }, storeBuffer: { drainCycles: 200 } };
  const result = await trial({
    ...run,
    config,
    inject: fault && `${fault}:address=${address},every=1`,
    ...options,
  });
  if (result.bytes.length === 0)
    return { ...result, outcome: `the run ended as ${result.report.ending.outcome}` };

  const word = (line: number, n: number) => result.bytes.readUInt32LE(STRIDE * line + 4 * n);
  const loaded = threads.flatMap((operations, id) =>
    operations.filter(hasResult).map((_, n) => `${id}:x${20 + n}=${word(variables + id, n)};`),
  );
  const outcome = [...loaded, ...Array.from({ length: variables }, (_, n) => `v${n}=${word(n, 0)};`)].join(
    ' ',
  );
  return { ...result, outcome };
}
