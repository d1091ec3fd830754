/**
 * Bundles the compiled executable, since Node takes longer to find and link some 400 modules than drem
 * takes to run a small program. The library and the workers use the compiled modules as they are.
 */
import { defineConfig } from 'vite';

export default defineConfig({
  logLevel: 'warn',
  ssr: { noExternal: ['commander', 'fastest-levenshtein', 'jsonc-parser', 'xstate', 'zod'] },
  build: {
    ssr: '../../dist/src/cli/main.js',
    outDir: '../../dist/bin',
    emptyOutDir: true,
    target: 'node20',
    rolldownOptions: {
      checks: { bundlerTimings: false },
      output: { entryFileNames: 'drem.js', chunkFileNames: '[name]-[hash].js' },
    },
    license: { fileName: 'licenses.txt' },
  },
});
