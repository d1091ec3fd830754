/** A WebAssembly function under construction: its locals, and the functions that it calls. */
import { instantiate, type Signature, type WasmFunction } from './wasm-module.js';
import { call, F32, F64, I32, I64, Local, type Code, type ValueType } from './wasm.js';

export interface Callee {
  readonly signature: Signature;
  readonly run: WasmFunction;
}

export class Routine {
  readonly parameters: readonly Local[];
  private readonly types: Signature[];
  private readonly locals: ValueType[] = [];
  private readonly callees: Callee[] = [];

  constructor(
    private readonly name: string,
    private readonly signature: Signature,
  ) {
    this.parameters = signature.parameters.map((_, index) => new Local(index));
    this.types = [signature];
  }

  int(): Local {
    return this.declare(I32);
  }

  long(): Local {
    return this.declare(I64);
  }

  single(): Local {
    return this.declare(F32);
  }

  double(): Local {
    return this.declare(F64);
  }

  call(callee: Callee, ...operands: Code[]): Code {
    if (!this.callees.includes(callee)) this.callees.push(callee);
    return call(this.callees.indexOf(callee), ...operands);
  }

  /** The number by which an indirect call names a signature. */
  typeOf(signature: Signature): number {
    if (!this.types.includes(signature)) this.types.push(signature);
    return this.types.indexOf(signature);
  }

  compile(body: Code, memory?: WebAssembly.Memory, table?: WebAssembly.Table): Callee {
    const { name, signature, types, locals } = this;
    const imports = this.callees.map((callee) => ({
      type: this.typeOf(callee.signature),
      callee: callee.run,
    }));
    return {
      signature,
      run: instantiate({ types, memory, table, imports, main: { name, type: 0, locals, body } }),
    };
  }

  private declare(type: ValueType): Local {
    return new Local(this.parameters.length + this.locals.push(type) - 1);
  }
}
