import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { demangle } from '../../src/os/loader/demangle.js';
import { readElf } from '../../src/os/loader/elf.js';
import { SymbolTable } from '../../src/os/loader/symbols.js';
import { describeWith, GXX, SYSROOT } from '../support/tools.js';

const FILTER = 'riscv64-linux-gnu-c++filt';

it.each([
  ['_Znam', 'operator new[]'],
  ['_ZL4workiSt10shared_ptrISt6vectorIiSaIiEEE', 'work'],
  ['_ZNSt6vectorIiSaIiEED2Ev', 'std::vector<>::~vector'],
  [
    '_ZNSt16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE1EE10_M_releaseEv',
    'std::_Sp_counted_base<>::_M_release',
  ],
  ['_ZZ4mainENKUliE0_clEi', 'main::{lambda}::operator()'],
  ['_ZN12_GLOBAL__N_14pool8allocateEm.constprop.0', '(anonymous namespace)::pool::allocate'],
  ...['main', '_Z', '_Z99x', '_ZN1aI', `_Z${'Z'.repeat(100_000)}`].map((symbol) => [symbol, undefined]),
])('reads symbol %#', (symbol, name) => expect(demangle(symbol!)).toBe(name));

/** Without template arguments or tags. An operator's own angle brackets stay. */
function shortened(name: string) {
  let text = name
    .replace(/\[abi:\w+\]/g, '')
    .replace(/operator(<=>|<<=?|>>=?|<=?|>=?|->) ?/, (found) => Buffer.from(found.trim()).toString('hex'));
  while (/<[^<>]*>/.test(text)) text = text.replace(/<[^<>]*>/g, '');
  return text;
}

describeWith([GXX, FILTER], "libstdc++'s symbols", () => {
  it('are read as c++filt reads them', () => {
    const { symbols } = new SymbolTable(readElf(`${SYSROOT}/lib/libstdc++.so.6`));
    // The rest are tables, thunks and guards.
    const names = symbols.map(({ name }) => name).filter((name) => /^_Z[^TG]/.test(name));
    const reference = execFileSync(FILTER, ['-p'], { input: names.join('\n'), encoding: 'utf8' }).split('\n');
    const read = names.flatMap((name, index) =>
      demangle(name) ? [[shortened(demangle(name)!), shortened(reference[index])]] : [],
    );
    expect(read.filter(([ours, theirs]) => ours !== theirs)).toEqual([]);
    expect(read.length / names.length).toBeGreaterThan(0.98);
  });
});
