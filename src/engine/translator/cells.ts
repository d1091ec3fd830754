/** Lets generated code reach the very typed arrays that the TypeScript classes keep in the arena. */
import { f64, i32, type Code, type Load, type Store } from './wasm.js';

export type View = Uint8Array | Uint16Array | Int32Array | Float64Array;

export interface Quantity {
  readonly get: Code;
  set(value: Code): Code;
  add(amount: Code): Code;
}

export interface Cell extends Quantity {
  readonly address: Code;
  /** Reads or writes there with an instruction of another width or type. */
  getAs(load: Load): Code;
  setAs(store: Store, value: Code): Code;
}

const ACCESSORS: Record<number, [Load, Store]> = {
  1: [i32.load8U, i32.store8],
  2: [i32.load16U, i32.store16],
  4: [i32.load, i32.store],
  8: [f64.load, f64.store],
};

/** An array whose elements are 32-bit integers in code, or doubles for a Float64Array. Used as a cell, it is its element 0. */
export class Cells {
  constructor(
    private readonly view: View,
    /** Added to every address, to reach another instance of the same array. */
    private readonly displacement: Code = i32.const(0),
  ) {}

  /** The array at position `which` of several that are evenly spaced, as those of a replica's cores are. */
  static oneOf(views: readonly View[], which: Code): Cells {
    const stride = views.length > 1 ? views[1].byteOffset - views[0].byteOffset : 0;
    if (views.some(({ byteOffset }, index) => byteOffset !== views[0].byteOffset + index * stride)) {
      throw new Error('Arrays that generated code indexes are not evenly spaced');
    }
    return new Cells(views[0], i32.mul(which, i32.const(stride)));
  }

  get length(): number {
    return this.view.length;
  }

  /** The element at `index + further`. A number is a constant index. */
  at(index: Code, further = 0): Cell {
    const { BYTES_PER_ELEMENT: size, byteOffset } = this.view;
    const [load, store] = ACCESSORS[size];
    const constant = typeof index === 'number';
    const base = constant ? this.displacement : i32.add(this.displacement, i32.mul(index, i32.const(size)));
    const offset = byteOffset + size * (further + (constant ? index : 0));
    const get = load(base, offset);
    return {
      get,
      address: i32.add(base, i32.const(offset)),
      getAs: (other) => other(base, offset),
      setAs: (other, value) => other(base, value, offset),
      set: (value) => store(base, value, offset),
      add: (amount) => store(base, (size === 8 ? f64 : i32).add(get, amount), offset),
    };
  }

  get get(): Code {
    return this.at(0).get;
  }

  get address(): Code {
    return this.at(0).address;
  }

  set(value: Code): Code {
    return this.at(0).set(value);
  }

  add(amount: Code): Code {
    return this.at(0).add(amount);
  }
}
