import { defineConfig } from 'vitest/config';
import { viteKernels } from './src/backend/cpu/assembly/compile.mjs';

const wgsl = {
  name: 'wgsl',
  transform: (source, id) => (id.endsWith('.wgsl') ? `export default ${JSON.stringify(source)};` : undefined),
};

export default defineConfig({
  plugins: [wgsl, viteKernels],
  test: {
    // Dawn does not survive in worker threads.
    pool: 'forks',
    // The default leaves a core idle, which on two cores doubles the time.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          globalSetup: 'test/support/adapter-setup.ts',
          include: ['test/**/*.test.ts'],
          exclude: ['test/browser/**'],
        },
      },
      { extends: true, test: { name: 'browser', include: ['test/browser/**/*.test.ts'], fileParallelism: false } },
    ],
  },
});
