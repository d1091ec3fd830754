/**
 * Makes a monitor a defence. Once it has found something, the run ends as it next enters the kernel, so no later
 * system call takes effect. The followers catch up first, so a divergence before that point is still reported.
 */
import { Halt, type Tool } from '../machine/hooks/tool.js';

export function asDefence(monitor: Tool): Tool {
  return {
    ...monitor,
    attach(machine) {
      const { hooks, findings, chip } = machine;
      hooks.kernel.gate.add((trap) => {
        if (!findings.all.some(({ tool }) => tool === monitor.name)) return trap;
        chip.catchUp();
        throw new Halt();
      });
      return monitor.attach(machine);
    },
  };
}
