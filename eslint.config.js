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

const importDirection = layers.flatMap((layer, depth) =>
  layer.map((folder) => {
    const barred = layers
      .slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder)
      .map((other) => other.replace('src/', ''));
    const pattern = {
      regex: `^(\\.\\./)+(src/)?(${barred.join('|')})/`,
      message: `${folder} may import only from lower layers: see docs/architecture.md.`,
    };
    return {
      files: [`${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
    };
  }),
);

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
