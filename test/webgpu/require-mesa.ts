// Not the whole back end, since a test cannot mock a module that is loaded here.
import { openDevice } from '../../src/backend/webgpu/device.js';

const { adapter, release } = await openDevice();
release();
if (!adapter.includes('llvmpipe')) throw new Error(`These tests are for Mesa's llvmpipe, and found ${adapter}.`);
