import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/temporary-folder.ts'],
    // The default leaves one processor idle, which on a small machine is half of them.
    maxWorkers: '100%',
    // Files share their worker's modules, which are then loaded and optimised only once.
    isolate: false,
    // A guard against hangs only: speed is measured by the benchmarks.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
