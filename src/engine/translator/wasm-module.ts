/** Encodes and instantiates a WebAssembly module that works on the arena and exports its last function. */
import { enableHostFeatures } from './host-features.js';
import { unsignedLeb, type Code, type Label, type ValueType } from './wasm.js';

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
}

export interface Definition {
  /** What profilers and stack traces call it. */
  readonly name: string;
  /** An index into the module's `types`. */
  readonly type: number;
  /** Those after the parameters. */
  readonly locals: readonly ValueType[];
  readonly body: Code;
}

export type WasmFunction = (...operands: number[]) => number;

export interface ModuleParts {
  readonly types: readonly Signature[];
  readonly memory?: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  /** They are numbered first, before the module's own function. */
  readonly imports?: readonly { readonly type: number; readonly callee: WasmFunction }[];
  readonly main: Definition;
}

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 };
const KIND = { function: 0, table: 1, memory: 2 };
const FUNCTION_NAMES = 1;
const FUNCTION_TYPE = 0x60;
const FUNCTION_REFERENCE = 0x70;
const NO_RESULT = 0x40;
const END = 0x0b;
const NO_LIMITS = [0, 0];

class Writer {
  bytes = new Uint8Array(4096);
  length = 0;
  /** Each is the offset of a branch, the size of its hint, and whether it is likely. */
  readonly hints: Code[] = [];
  private readonly open: (Label | undefined)[] = [];

  write(code: Code): this {
    if (typeof code === 'number') {
      this.reserve(1);
      this.bytes[this.length++] = code;
    } else if (Array.isArray(code)) {
      for (let i = 0; i < code.length; i++) this.write(code[i] as Code);
    } else if ('depthOf' in code) {
      const index = this.open.lastIndexOf(code.depthOf);
      if (index < 0) throw new Error('A branch in generated code leaves its label');
      this.write(unsignedLeb(this.open.length - 1 - index));
    } else if ('isLikely' in code) {
      this.hints.push([unsignedLeb(this.length), 1, Number(code.isLikely)]);
    } else if ('opcode' in code) {
      this.open.push(code.label);
      this.write(code.opcode).write(NO_RESULT).write(code.body).write(END);
      this.open.pop();
    }
    return this;
  }

  append({ bytes, length }: Writer): void {
    this.reserve(length);
    this.bytes.set(bytes.subarray(0, length), this.length);
    this.length += length;
  }

  /** Writes what `fill` does, after its length. The length takes five bytes, so that it can be filled in afterwards. */
  sized(fill: () => void): void {
    const at = this.write([0, 0, 0, 0, 0]).length;
    fill();
    for (let i = 0; i < 5; i++)
      this.bytes[at - 5 + i] = (((this.length - at) >>> (7 * i)) & 0x7f) | (i < 4 ? 0x80 : 0);
  }

  section(id: number, items: readonly Code[]): void {
    this.write(id).sized(() => this.write(vector(items)));
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.bytes);
    this.bytes = larger;
  }
}

const vector = (items: readonly Code[]): Code => [unsignedLeb(items.length), items];
const name = (text: string): Code => vector([...Buffer.from(text)]);

export function instantiate({ types, memory, table, imports = [], main }: ModuleParts): WasmFunction {
  const wanted: [description: Code, value: WebAssembly.ImportValue][] = imports.map(({ type, callee }) => {
    return [[KIND.function, type], callee];
  });
  if (memory) wanted.push([[KIND.memory, NO_LIMITS], memory]);
  if (table) wanted.push([[KIND.table, FUNCTION_REFERENCE, NO_LIMITS], table]);

  const writer = new Writer().write(HEADER);
  writer.section(
    SECTION.type,
    types.map(({ parameters, results }) => [FUNCTION_TYPE, vector(parameters), vector(results)]),
  );
  writer.section(
    SECTION.import,
    wanted.map(([description], index) => [name('host'), name(`${index}`), description]),
  );
  writer.section(SECTION.function, [main.type]);
  writer.section(SECTION.export, [[name('main'), KIND.function, imports.length]]);
  const body = new Writer().write([vector(main.locals.map((type) => [1, type])), main.body, END]);
  writer.write(SECTION.custom).sized(() => {
    writer.write([name('metadata.code.branch_hint'), vector([[imports.length, vector(body.hints)]])]);
  });
  writer.write(SECTION.code).sized(() => writer.write(1).sized(() => writer.append(body)));
  writer.write(SECTION.custom).sized(() => {
    writer.write(name('name')).section(FUNCTION_NAMES, [[imports.length, name(main.name)]]);
  });

  enableHostFeatures();
  const module = new WebAssembly.Module(writer.bytes.subarray(0, writer.length));
  const host = Object.fromEntries(wanted.map(([, value], index) => [index, value]));
  return new WebAssembly.Instance(module, { host }).exports.main as WasmFunction;
}
