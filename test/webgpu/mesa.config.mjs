import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.mjs';

const { projects: _, ...common } = base.test;

// The device tests again, on a second driver: Mesa's llvmpipe, through OpenGL ES in compatibility mode.
export default defineConfig({
  plugins: base.plugins,
  test: {
    ...common,
    include: ['test/backend/**/*.test.ts', 'test/**/*.device.test.ts'],
    // With no Vulkan driver to be found, Dawn comes to OpenGL ES.
    env: { VK_ICD_FILENAMES: '/dev/null', LIBGL_ALWAYS_SOFTWARE: '1' },
    setupFiles: 'test/webgpu/require-mesa.ts',
  },
});
