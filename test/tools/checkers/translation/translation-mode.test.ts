import { describe, expect, it } from 'vitest';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import { ACCESSED, DIRTY } from '../../../../src/tools/checkers/translation/page-walker.js';
import { Signature } from '../../../../src/tools/checkers/translation/signature.js';
import { TranslationMode } from '../../../../src/tools/checkers/translation/translation-mode.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { runGuest } from '../../../support/guest.js';
import { MAP, PROT, syscall } from '../../../support/linux.js';
import { racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, runAssembly } from '../../../support/run-assembly.js';

const TWO_PAGES = `${syscall('mmap', 0, 8192, PROT.readWrite, MAP.anonymous, -1, 0)}; mv s0, a0; li s1, 4096; add s1, s1, s0`;
const SEGMENTATION_FAULT = 139;

it.each(seeds(6))('changes nothing in racy program %i', async (seed) => {
  const options = seed % 2 ? racyRun(seed) : racyRunUnderTso(seed);
  const [plain, checked] = [await runGuest(options), await runGuest({ ...options, tools: checkers('dvat') })];
  expect({ ...checked, report: { ...checked.report, tools: {} } }).toEqual(plain);
});

it("DVAT's Figure 5: a load leaves its page's PTE accessed, and a store leaves it dirty", async () => {
  const seen: number[] = [];
  const reader: Tool = {
    name: 'reader',
    needsInterpreter: true,
    attach(machine) {
      const { walker } = TranslationMode.of(machine);
      const read = ({ address }: { address: number }) =>
        void seen.push(walker.read(address) & (ACCESSED | DIRTY));
      return { probes: [{ loadPerformed: read, storeCommitted: read }] };
    },
  };
  await runAssembly(`${TWO_PAGES}; ld t0, 0(s0); sd t0, 0(s0); ld t0, 0(s1); ${EXIT}`, {
    mode: 'single',
    tools: [reader],
  });
  expect(seen).toEqual([ACCESSED, ACCESSED | DIRTY, ACCESSED]);
});

describe('an access that should fault does, unless a stale entry permits it', () => {
  const readOnly = syscall('mprotect', 's1', 4096, PROT.read);
  it.each([
    ['a store after mprotect', readOnly, 'sd zero, 0(s1)'],
    ['an AMO after mprotect', readOnly, 'amoadd.d zero, zero, (s1)'],
    ['a store that crosses into the page', readOnly, 'sd zero, -4(s1)'],
    ['a load after munmap', syscall('munmap', 's1', 4096), 'ld t0, 0(s1)'],
    [
      'a load after an overlapping mmap',
      syscall('mmap', 's1', 4096, PROT.none, MAP.anonymousFixed, -1, 0),
      'ld t0, 0(s1)',
    ],
    [
      'a load after mremap',
      'mv a0, s1; li a1, 4096; li a2, 4096; li a3, 3; mv a4, s0; li a7, 216; ecall',
      'ld t0, 0(s1)',
    ],
  ])('%s', async (_name, change, access) => {
    const source = `${TWO_PAGES}; sd zero, 0(s0); sd zero, 0(s1); ${change}; ${access}; ${EXIT}`;
    const statusWith = async (tools: Tool[]) =>
      (await runAssembly(source, { mode: 'single', tools })).report.exitCode;
    expect([await statusWith(checkers('dvat')), await statusWith(faults('shootdown-skip:every=1'))]).toEqual([
      SEGMENTATION_FAULT,
      0,
    ]);
  });
});

it.each([
  ['madvise', `${TWO_PAGES}; sd zero, 0(s1); ${syscall('madvise', 's1', 4096, 4)}`],
  [
    'a shrinking brk',
    'li a0, 0; li a7, 214; ecall; mv s0, a0; li a0, 8192; add a0, a0, s0; ecall; sd zero, -8(a0); mv a0, s0; ecall',
  ],
])('%s shoots down every core, idle ones too', async (_name, source) => {
  const { report } = await runAssembly(`${source}; ${EXIT}`, { pairs: 5, tools: checkers('dvat') });
  expect(report.tools.dvat).toMatchObject({ shootdowns: 1, shootdownRequests: 5, changesChecked: 1 });
});

it("a signature is TCSC's function of change, address and time", () => {
  const signature = new Signature();
  signature.book(8 * 0x2000_1234, -3, 70_001);
  expect(signature.value).toBe(BigInt.asUintN(64, -3n * 0x2000_1234n * (2n ** 40n + 1n) ** 70_001n));
});
