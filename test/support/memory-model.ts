/**
 * Small concurrent programs, and every outcome that sequential consistency or total store order allows
 * them, found by trying every interleaving of the textbook abstract machine. It shares nothing with drem.
 */
import { Random } from '../../src/common/random.js';

/** Memory is a few variables of eight bytes. */
export interface Access {
  readonly variable: number;
  readonly offset: number;
  readonly sizeBytes: 1 | 2 | 4;
}

/** A store or swap writes `value` into each of its bytes. A load or swap has a result, unsigned. */
export type Operation =
  | ({ readonly kind: 'load' } & Access)
  | ({ readonly kind: 'store' | 'swap'; readonly value: number } & Access)
  | { readonly kind: 'fence'; readonly sets: 'rw,rw' | 'w,r' | 'w,w' | 'r,rw' };

export interface SmallProgram {
  readonly variables: number;
  readonly threads: readonly (readonly Operation[])[];
}

interface State {
  readonly memory: number[];
  readonly threads: { next: number; results: number[]; buffer: Extract<Operation, { value: number }>[] }[];
}

const FIRST_RESULT_REGISTER = 20;
const bytesOf = ({ variable, offset, sizeBytes }: Access) =>
  Array.from({ length: sizeBytes }, (_, index) => 8 * variable + offset + index);
const numberOf = (bytes: number[]) => bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);

/** Each is written as `drem litmus` prints it for `asLitmus(program)`. */
export function allowedOutcomes(program: SmallProgram, model: 'sc' | 'tso') {
  const [seen, outcomes] = [new Set<string>(), new Set<string>()];
  const visit = (from: State, change: (state: State) => void) => {
    const state = {
      memory: [...from.memory],
      threads: from.threads.map(({ next, results, buffer }) => ({
        next,
        results: [...results],
        buffer: [...buffer],
      })),
    };
    change(state);
    const key = JSON.stringify([
      state.memory,
      state.threads.map(({ next, results, buffer }) => [next, results, buffer.length]),
    ]);
    if (seen.has(key)) return;
    seen.add(key);
    if (
      state.threads.every(
        ({ next, buffer }, id) => next === program.threads[id].length && buffer.length === 0,
      )
    )
      outcomes.add(describe(state, program));
    state.threads.forEach(({ next, buffer }, id) => {
      if (buffer.length > 0)
        visit(state, ({ memory, threads }) => write(memory, threads[id].buffer.shift()!));
      const operation = program.threads[id][next];
      if (operation && !(buffer.length > 0 && waitsForStores(operation)))
        visit(state, (each) => execute(each, id, operation, model));
    });
  };
  const threads = program.threads.map(() => ({ next: 0, results: [], buffer: [] }));
  visit({ memory: new Array(8 * program.variables).fill(0), threads }, () => {});
  return outcomes;
}

const waitsForStores = (operation: Operation) =>
  operation.kind === 'swap' || (operation.kind === 'fence' && ['rw,rw', 'w,r'].includes(operation.sets));

function write(memory: number[], store: Access & { value: number }) {
  for (const byte of bytesOf(store)) memory[byte] = store.value;
}

function execute({ memory, threads }: State, id: number, operation: Operation, model: 'sc' | 'tso') {
  const thread = threads[id];
  thread.next++;
  if (operation.kind === 'fence') return;
  const read = (byte: number) =>
    thread.buffer.findLast((store) => bytesOf(store).includes(byte))?.value ?? memory[byte];
  if (operation.kind !== 'store') thread.results.push(numberOf(bytesOf(operation).map(read)));
  if (operation.kind === 'store' && model === 'tso') thread.buffer.push(operation);
  else if (operation.kind !== 'load') write(memory, operation);
}

function describe({ memory, threads }: State, { variables }: SmallProgram) {
  return [
    ...threads.flatMap(({ results }, id) =>
      results.map((value, n) => `${id}:x${FIRST_RESULT_REGISTER + n}=${value};`),
    ),
    ...Array.from({ length: variables }, (_, n) => `v${n}=${numberOf(memory.slice(8 * n, 8 * n + 4))};`),
  ].join(' ');
}

/** Two or three threads of two to four operations. Some programs mix sizes. */
export function smallProgram(seed: number): SmallProgram {
  const random = new Random(seed, 'small program');
  const pick = <Item>(...items: Item[]) => items[random.below(items.length)];
  const [threads, variables, mixed] = [pick(2, 2, 3), pick(2, 2, 2, 3), pick(false, false, true)];
  let value = 0;
  // Stores tend to come first, and threads to walk the variables out of step, since that is what shows reordering.
  const operation = (thread: number, index: number): Operation => {
    const kind =
      index === 0
        ? pick('store', 'store', 'store', 'load')
        : pick('load', 'load', 'load', 'store', 'store', pick('fence', 'swap'));
    if (kind === 'fence') return { kind, sets: pick('rw,rw', 'w,r', 'w,w', 'r,rw') };
    const sizeBytes = mixed && kind !== 'swap' ? pick(1, 2, 4) : 4;
    const variable = (thread + index + pick(0, 0, 1)) % variables;
    const access = { variable, sizeBytes, offset: random.below(5 - sizeBytes) } as Access;
    return kind === 'load'
      ? { kind, ...access }
      : { kind: kind as 'store' | 'swap', ...access, value: ++value };
  };
  const length = () => 2 + random.below(threads === 2 ? 3 : 2);
  return {
    variables,
    threads: Array.from({ length: threads }, (_, thread) =>
      Array.from({ length: length() }, (_, index) => operation(thread, index)),
    ),
  };
}

/** Variables are in x1 on, values in x10 on, and results in x20 on. */
export function asLitmus({ variables, threads }: SmallProgram) {
  const names = Array.from({ length: variables }, (_, n) => `v${n}`);
  const [initial, observed] = [[] as string[], [...names]];
  const columns = threads.map((operations, id) => {
    let results = 0;
    initial.push(...names.map((name, n) => `${id}:x${1 + n}=${name};`));
    return operations.map((operation, index) => {
      if (operation.kind === 'fence') return `fence ${operation.sets}`;
      const [width, place] = [
        ' bh w'[operation.sizeBytes],
        `${operation.offset}(x${1 + operation.variable})`,
      ];
      if (operation.kind !== 'load') initial.push(`${id}:x${10 + index}=${operation.value * 0x01010101};`);
      if (operation.kind === 'store') return `s${width} x${10 + index},${place}`;
      const result = `x${FIRST_RESULT_REGISTER + results++}`;
      observed.push(`${id}:${result}`);
      return operation.kind === 'load'
        ? `l${width}u ${result},${place}`
        : `amoswap.w ${result},x${10 + index},${place}`;
    });
  });
  const rows = Array.from({ length: Math.max(...columns.map(({ length }) => length)) }, (_, row) =>
    columns.map((column) => column[row] ?? ''),
  );
  const table = [columns.map((_, id) => `P${id}`), ...rows].map((cells) => `${cells.join(' | ')} ;`);
  return ['RISCV generated', `{ ${initial.join(' ')} }`, ...table, `locations [${observed.join(';')}]`].join(
    '\n',
  );
}
