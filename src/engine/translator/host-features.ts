/**
 * The WebAssembly features that generated code is faster with, and that V8 keeps behind flags in some
 * releases of Node. The code gives the same results without them.
 */
import { setFlagsFromString } from 'node:v8';

/** V8 complains of a flag that it does not know, so each has the major versions of Node that need it. */
const FLAGS: Record<string, readonly number[]> = {
  '--experimental-wasm-relaxed-simd': [20],
  '--experimental-wasm-branch-hinting': [20, 22, 24],
};

let enabled = false;

export function enableHostFeatures(): void {
  if (enabled) return;
  enabled = true;
  const major = parseInt(process.versions.node);
  for (const [flag, majors] of Object.entries(FLAGS)) if (majors.includes(major)) setFlagsFromString(flag);
}
