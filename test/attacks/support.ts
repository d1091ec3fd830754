/** Small machines, which are quick to build, and a record of what an attack got done. */
import { Attacker, type AttackOptions } from '../../src/attacks/attack.js';
import type { Plan } from '../../src/attacks/scenario.js';
import { run, type Probe } from '../../src/index.js';

export const SMALL = { config: { limits: { memoryBytes: 2 ** 21 } } };

/** One run, with the right guess if one is needed. `calls` are the system calls completed before the marker's output. */
export async function observe(plan: Plan, options: AttackOptions, attacker = new Attacker()) {
  const calls: string[] = [];
  let printed = '';
  const recorder: Probe = {
    syscall: ({ name }) => void (printed.includes(plan.goal.output!) || calls.push(name)),
  };
  const stdout = (bytes: Uint8Array) => void (printed += Buffer.from(bytes).toString());
  const attack = await attacker.prepare(plan, { ...SMALL, ...options, stdout, probes: [recorder] });
  return { ...attack.judge(await run(attack.options)), calls };
}
