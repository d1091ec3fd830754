/** The checker on the whole machine. */
import { describe, expect, it } from 'vitest';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { READ } from '../../../../src/memory/address-space.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { allowedOutcomes, smallProgram } from '../../../support/memory-model.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, runAssembly } from '../../../support/run-assembly.js';
import { runSmall } from '../hardware/small-runs.js';
import { trial } from '../hardware/workout.js';

const DATA = '\n.data\nvalue: .8byte 0x1111\nid: .zero 4';
const S0 = 8;

/** Meddles with the machine, behind every event's back, when a `nop` retires. */
const meddling = (meddle: (bytes: Uint8Array, physical: number, x: BigInt64Array) => void): Tool => ({
  name: 'meddling',
  needsInterpreter: true,
  attach: ({ chip }) => ({
    probes: [
      {
        retire({ word }) {
          const { hart } = chip.cores[0];
          if (word === 0x13)
            meddle(chip.arena.bytes, chip.spaces[0].translate(hart.address(S0, 0), READ), hart.x);
        },
      },
    ],
  }),
});

async function findingsOf(source: string, ...tools: Tool[]) {
  const { report } = await runAssembly(source + DATA, {
    mode: 'single',
    tools: [...tools, ...checkers('intended-order')],
  });
  return report.findings;
}

describe("a byte that changes in the machine's memory with no event", () => {
  const flipping = meddling((bytes, physical) => (bytes[physical + 1] ^= 0x40));

  it('alarms at its next load, and not at a load beside it', async () => {
    const findings = await findingsOf(
      `la s0, value; nop; lbu t0, 0(s0); guilty: lbu t0, 1(s0); ${EXIT}`,
      flipping,
    );
    expect(findings).toMatchObject([{ kind: 'wrong-value', backtrace: [{ instruction: 'lbu t0, 1(s0)' }] }]);
    expect(findings[0].message).toContain('lbu returned 0x51, where the reference expects 0x11');
  });

  it('alarms when the kernel reads it', async () => {
    const findings = await findingsOf(
      `la s0, value; nop; ${syscall('write', 1, 's0', 8)}; ${EXIT}`,
      flipping,
    );
    expect(findings[0].message).toContain('the kernel read 0x51, where the reference expects 0x11');
  });
});

it("catches a store from a corrupted register, since it does not take the machine's data", async () => {
  const corrupting = meddling((_bytes, _physical, x) => (x[9] = 6n));
  const findings = await findingsOf(
    `la s0, value; li s1, 5; nop; sd s1, 0(s0); ld t0, 0(s0); ${EXIT}`,
    corrupting,
  );
  expect(findings[0].message).toContain('ld returned 0x6, where the reference expects 0x5');
});

it('names the core, pc, address and cycle of a wrong load, and the store that it should have read', async () => {
  const source = `la s0, value; ${spawn('writer', 'id')}; ${join('id')}; ld t0, 0(s0); ${EXIT}
    writer: li t0, 5; sd t0, 0(s0); ${syscall('exit', 0)}`;
  const { report } = await runAssembly(source + DATA, {
    tools: [...faults('sb-flip:core=1'), ...checkers('intended-order')],
  });
  const [firing] = (report.tools['sb-flip'] as { firings: { address: string; cycle: number }[] }).firings;
  expect(report).toMatchObject({
    exitCode: 121,
    findings: [{ kind: 'wrong-value', core: 0, address: firing.address }],
  });
  const [{ backtrace, notes, cycle }] = report.findings;
  expect(cycle).toBeGreaterThan(firing.cycle);
  expect(backtrace?.[0].instruction).toBe('ld t0, 0(s0)');
  expect(notes).toMatchObject([
    {
      message: expect.stringContaining('this store on core 1'),
      backtrace: [{ instruction: 'sd t0, 0(s0)' }],
    },
  ]);
});

describe('each rule has a fault that trips it', () => {
  it.each([
    ['sb-bad-forward', 'wrong-value'],
    ['fence-skip', 'uncommitted-store'],
    ['load-early', 'load-order'],
    ['store-early', 'early-store'],
    ['snoop-drop', 'wrong-value'],
    ['line-flip', 'wrong-value'],
  ])('%s: %s', async (inject, kind) => {
    const { kinds, report } = await trial({ inject, check: ['intended-order'] });
    expect([kinds, report.ending.outcome]).toEqual([[kind], 'flagged']);
  });

  it('atomic-split: an AMO reads a stale value, or an sc succeeds wrongly', async () => {
    const kinds = new Set<string>();
    for (let seed = 1; seed < 40 && kinds.size < 2; seed++)
      (await trial({ seed, inject: 'atomic-split', check: ['intended-order'] })).kinds.forEach((kind) =>
        kinds.add(kind),
      );
    expect([...kinds].sort()).toEqual(['atomicity', 'wrong-value']);
  });
});

it('flags every run that an exhaustive search of TSO rejects, and some that it accepts', async () => {
  // prettier-ignore
  const names = [
    'sb-drop', 'sb-flip', 'sb-reorder', 'sb-bad-forward', 'fence-skip', 'load-flip', 'load-early', 'store-early',
    'atomic-split', 'snoop-drop', 'snoop-delay', 'owner-silent', 'upgrade-skip', 'line-flip', 'msg-flip',
  ];
  const runs = { fired: 0, illegal: 0, legalButFlagged: 0, legalWithWrongValue: 0 };
  for (const seed of seeds(2 * names.length)) {
    const [program, fault] = [smallProgram(seed), names[seed % names.length]];
    const run = await runSmall(program, seed, fault, (seed >> 1) % 2, {
      check: ['intended-order:stop=off'],
      maxInstructions: 20_000,
    });
    const isLegal = allowedOutcomes(program, 'tso').has(run.outcome);
    if (!isLegal) expect(run.findings, `seed ${seed}`).not.toEqual([]);
    if (run.fault.fired === 0) expect(run.findings, `seed ${seed}`).toEqual([]);
    runs.fired += Number(run.fault.fired > 0);
    runs.illegal += Number(!isLegal);
    runs.legalButFlagged += Number(isLegal && run.findings.length > 0);
    runs.legalWithWrongValue += Number(isLegal && run.kinds.includes('wrong-value'));
  }
  if (process.env.DREM_SEEDS) console.log(runs);
  expect(Math.min(...Object.values(runs))).toBeGreaterThan(0);
}, 3_600_000);
