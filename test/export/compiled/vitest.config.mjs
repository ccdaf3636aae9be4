import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.mjs';

const { projects: _, ...common } = base.test;

// These need gcc, g++, python3, arm-none-eabi-gcc with newlib, and qemu-system-arm, which `npm test` does not.
export default defineConfig({
  plugins: base.plugins,
  test: { ...common, include: ['test/export/compiled/*.check.ts'] },
});
