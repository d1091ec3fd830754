/** `drem attack list`. */
import { bundledScenarios } from '../../attacks/bundled.js';
import { SCENARIO_VERSION } from '../../attacks/scenario.js';
import { formatTable } from '../../common/table.js';
import { verdictCell } from '../text/showcase.js';
import { print } from '../terminal.js';

export function listScenarios({ json }: { json?: boolean }): void {
  const scenarios = bundledScenarios().map(({ name, title, explanation, expected }) => ({
    name,
    title,
    explanation,
    expected,
  }));
  if (json) return print(JSON.stringify({ version: SCENARIO_VERSION, scenarios }, null, 2));
  const columns = ['Scenario', 'DREM page', 'DREM fine', 'DREM block', 'What it is'].map((title) => ({
    title,
  }));
  const rows = scenarios.map(({ name, title, expected }) => [
    name,
    verdictCell(expected.page),
    verdictCell(expected.fine),
    verdictCell(expected.block ?? expected.fine),
    title,
  ]);
  print(formatTable(columns, rows));
  print('\nThese are the expected results. To see one happen: drem attack run NAME');
}
