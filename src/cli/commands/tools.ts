/** `drem tools`: what can be attached to a run, straight from the catalogs. */
import type { Command } from 'commander';
import { oneOf } from '../../common/checks.js';
import type { Kind } from '../../machine/hooks/tool-spec.js';
import { print } from '../terminal.js';

interface Catalog {
  readonly heading: string;
  readonly kinds: readonly Kind<unknown>[];
}

async function catalogs(): Promise<Catalog[]> {
  const { MONITORS } = await import('../../tools/monitors/catalog.js');
  const { CHECKERS } = await import('../../tools/checkers/catalog.js');
  const { FAULTS } = await import('../../tools/faults/catalog.js');
  const { RECORDERS } = await import('../../tools/recorders/catalog.js');
  const { ECMON_USES } = await import('../../tools/recorders/ecmon/ecmon.js');
  return [
    { heading: 'drem run --monitor', kinds: MONITORS },
    { heading: 'drem run --check', kinds: CHECKERS },
    { heading: 'drem run --inject', kinds: FAULTS },
    { heading: 'drem run --ecmon', kinds: ECMON_USES },
    { heading: 'drem record --recorder', kinds: RECORDERS },
  ];
}

function shown(fallback: unknown): string {
  if (typeof fallback === 'boolean') return fallback ? 'on' : 'off';
  return typeof fallback === 'number' || typeof fallback === 'string' ? String(fallback) : '';
}

async function listTools(name: string | undefined): Promise<void> {
  const { formatTable } = await import('../../common/table.js');
  const table = (titles: string[], rows: string[][]): void =>
    print(
      formatTable(
        titles.map((title) => ({ title })),
        rows,
      ),
    );
  const all = await catalogs();
  if (name === undefined) {
    for (const { heading, kinds } of all) {
      table(
        [heading, 'What it does'],
        kinds.map((kind) => [kind.name, kind.summary]),
      );
      print();
    }
    return print('Options follow a name, as in NAME:key=value,key=value. To see them: drem tools NAME');
  }
  oneOf(
    'tool',
    name,
    all.flatMap(({ kinds }) => kinds.map((kind) => kind.name)),
  );
  for (const { heading, kinds } of all) {
    for (const { summary, options } of kinds.filter((kind) => kind.name === name)) {
      print(`${heading} ${name}`, 'bold');
      print(`${summary}\n`);
      const rows = Object.entries(options).map(([key, { fallback, about }]) => [key, shown(fallback), about]);
      if (rows.length > 0) table(['Option', 'Default', 'Meaning'], rows);
      else print('It has no options.');
    }
  }
}

export function addToolsCommand(parent: Command): void {
  parent
    .command('tools')
    .description('list the monitors, checkers, faults and recorders, or the options of one')
    .argument('[name]')
    .addHelpText('after', '\nExample:\n  drem tools memcheck')
    .action(listTools);
}
