/**
 * Makes a monitor a defence. Once it has found something, the run ends as it next enters the kernel, so no later
 * system call takes effect. The follower catches up before that, and a divergence is still found and reported.
 */
import { Halt, type Tool } from '../machine/tool.js';

export function asDefence(monitor: Tool): Tool {
  return {
    ...monitor,
    attach(machine) {
      const { kernel, findings } = machine;
      const enter = kernel.enter.bind(kernel);
      kernel.enter = (cpu, trap) => {
        if (findings.all.some(({ tool }) => tool === monitor.name)) throw new Halt();
        return enter(cpu, trap);
      };
      return monitor.attach(machine);
    },
  };
}
