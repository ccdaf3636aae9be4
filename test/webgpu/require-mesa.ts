import { openDevice } from '../../src/backend/webgpu/index.js';

const { adapter, release } = await openDevice();
release();
if (!adapter.includes('llvmpipe')) throw new Error(`These tests are for Mesa's llvmpipe, and found ${adapter}.`);
