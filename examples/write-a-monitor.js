// A monitor of your own: which plain stores overwrite a word that another thread wrote last?
import { bundledGuest, run } from 'drem';

/** @type {import('drem/tools').Tool} */
const overwrites = {
  name: 'overwrites',
  /** @param {import('drem/tools').ToolHost} host */
  attach(host) {
    /** @type {Map<number, number>} */
    const writers = new Map();
    /** @type {import('drem/tools').Probe} */
    const probe = {
      storeRetired({ replica, core, thread, pc, address, atomic }) {
        if (replica !== 'leader' || atomic) return;
        const last = writers.get(address) ?? thread;
        writers.set(address, thread);
        if (last === thread) return;
        host.findings.add('overwrites', 'store', pc, () => ({
          message: `thread ${thread} overwrites what thread ${last} wrote`,
          thread,
          backtrace: host.backtrace(core),
        }));
      },
    };
    return { probes: [probe], statistics: () => ({ words: writers.size }) };
  },
};

const report = await run({ program: bundledGuest('racy'), tools: [overwrites] });
const [worst] = report.findings.toSorted((a, b) => b.count - a.count);
console.log(`${report.outcome}: ${worst.message}, in ${worst.backtrace?.[0].symbol}, ${worst.count} times`);
console.log(report.tools.overwrites);
