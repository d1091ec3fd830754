/** Shows finished runs and their verdicts on stdout, for `demo` and `attack`. */
import type { Verdict } from '../../attacks/scenario.js';
import type { Cell } from '../../common/table.js';
import { counted, printable } from '../../common/text.js';
import { paint, print, type Style } from '../terminal.js';

const MAX_OUTPUT_LINES = 20;
const MAX_LINE_CHARACTERS = 200;

export const VERDICT_STYLES: Record<Verdict, Style> = {
  succeeded: 'red',
  stopped: 'green',
  crashed: 'yellow',
  harmless: 'cyan',
};

/** The end of what the guest printed, then drem's headline and details. */
export function showRun(output: string, [headline, ...details]: readonly string[]): void {
  const lines = output.split('\n').filter(Boolean);
  const omitted = lines.length - MAX_OUTPUT_LINES;
  if (omitted > 0) print(`   (${counted(omitted, 'earlier line')} not shown)`, 'dim');
  for (const line of lines.slice(-MAX_OUTPUT_LINES)) {
    const shown = line.length > MAX_LINE_CHARACTERS ? `${line.slice(0, MAX_LINE_CHARACTERS)}...` : line;
    print(`   | ${printable(shown)}`, 'cyan');
  }
  print(`   drem: ${headline}`, 'dim');
  for (const line of details) print(`     ${line}`, 'dim');
}

/** A table's cell in the colour of a verdict. */
export const verdictCell = (verdict: Verdict, text: string = verdict): Cell => ({
  text,
  paint: (shown) => paint(VERDICT_STYLES[verdict], shown, process.stdout),
});
