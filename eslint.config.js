import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Folders from the top of the architecture down. A folder imports only from the layers below it. */
const layers = [
  ['src/cli', 'src/library'],
  ['server'],
  ['src/attacks', 'src/studies'],
  ['src/debugger'],
  ['src/tools'],
  ['src/machine'],
  ['src/engine'],
  ['src/chip'],
  ['src/os'],
  ['src/leader', 'src/follower'],
  ['src/fifo', 'src/memory'],
  ['src/isa'],
  ['src/common'],
];

const barring = (folders, message) => ({
  regex: `^(\\.\\./)+(src/|tools/)?(${folders.map((each) => each.replace('src/', '')).join('|')})/`,
  message: `${message}: see docs/architecture.md.`,
});
const restrict = (folder, ...patterns) => ({
  files: [`${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

function upwardsFrom(folder) {
  const above = layers.slice(0, layers.findIndex((layer) => layer.includes(folder)) + 1).flat();
  const barred = above.filter((other) => other !== folder);
  return barring(barred, `${folder} may import only from lower layers`);
}

/** What each family of tools may not import. Faults strike the hardware that checkers watch, so they know it. */
const strangers = {
  recorders: ['monitors', 'checkers', 'faults'],
  monitors: ['recorders', 'checkers', 'faults'],
  checkers: ['recorders', 'monitors', 'faults'],
  faults: ['recorders', 'monitors'],
};

const importDirection = [
  ...layers.flat().map((folder) => restrict(folder, upwardsFrom(folder))),
  ...Object.entries(strangers).map(([family, others]) =>
    restrict(
      `src/tools/${family}`,
      upwardsFrom('src/tools'),
      barring(others, `${family} may not import ${others.join(', ')}`),
    ),
  ),
];

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['src/**/*.ts', 'server/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  importDirection,
);
