/**
 * Whether generated code can use the host's fused multiply-add. WebAssembly offers one only among its
 * relaxed vector instructions, which a host may lack, and which may round twice. So it is tried once;
 * without it, FMA goes to the interpreter.
 */
import { Routine } from './routine.js';
import { F64, f32, f64, I32, i32 } from './wasm.js';

let fused: boolean | undefined;

export function hostFusesMultiplyAdd(): boolean {
  return (fused ??= keepsTheWholeProduct());
}

/** (1 + e)(1 - e) - 1 is -e², and would be 0 if the product were rounded first. */
function keepsTheWholeProduct(): boolean {
  const routine = new Routine('fma', { parameters: [F64], results: [I32] });
  const e = routine.parameters[0].get;
  const narrow = f32.mul(f32.fromOtherFloat(e), f32.const(2 ** 15));
  const double = f64.multiplyAdd(f64.add(f64.const(1), e), f64.sub(f64.const(1), e), f64.const(-1));
  const single = f32.multiplyAdd(f32.add(f32.const(1), narrow), f32.sub(f32.const(1), narrow), f32.const(-1));
  const body = i32.and(f64.eq(double, f64.const(-(2 ** -60))), f32.eq(single, f32.const(-(2 ** -30))));
  try {
    return routine.compile(body).run(2 ** -30) === 1;
  } catch (error) {
    if (error instanceof WebAssembly.CompileError) return false;
    throw error;
  }
}
