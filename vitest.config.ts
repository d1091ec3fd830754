import { defineConfig } from 'vitest/config';

/**
 * In this mode, which `npm test` uses, tests import the compiled modules. Node loads those itself, and they
 * run faster than source, whose every use of an import Vitest turns into a property lookup.
 */
const BUILT = 'built';

export default defineConfig(({ mode }) => ({
  resolve: {
    alias:
      mode === BUILT
        ? [{ find: /^(?:\.\.\/)+((?:src|server)\/.*\.js)$/, replacement: `${import.meta.dirname}/dist/$1` }]
        : [],
  },
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/temporary-folder.ts'],
    server: { deps: { external: [/\/dist\/(src|server)\//] } },
    // The default leaves one processor idle, which on a small machine is half of them.
    maxWorkers: '100%',
    // Files share their worker's modules, which are then loaded and optimised only once.
    isolate: false,
    // Each machine's memory counts towards the heap's limit, so a small heap is collected for every few machines.
    execArgv: ['--initial-old-space-size=512'],
    // No test uses TLS, and Node would parse these certificates in each of the hundreds of processes they start.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // A guard against hangs only: speed is measured by the benchmarks.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
}));
