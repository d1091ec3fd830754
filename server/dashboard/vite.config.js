import { defineConfig } from 'vite';

export default defineConfig({
  logLevel: 'warn',
  build: {
    outDir: '../../dist/dashboard',
    emptyOutDir: true,
    // The server serves one flat folder, under a policy that forbids anything inline.
    assetsDir: '',
    assetsInlineLimit: 0,
    // The first browsers with light-dark().
    target: ['chrome123', 'firefox120', 'safari17.5'],
    rolldownOptions: { checks: { bundlerTimings: false } },
    license: { fileName: 'licenses.txt' },
  },
});
