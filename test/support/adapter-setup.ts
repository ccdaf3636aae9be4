import { execFileSync } from 'node:child_process';
import { unpackSwiftShader } from '../../src/backend/webgpu/swiftshader.js';

/** In a process of its own, so that Dawn is never loaded into the test runner. */
function hasHardwareAdapter() {
  const probe = `
    const gpu = (await import('webgpu')).create([]);
    const adapter = await gpu.requestAdapter();
    console.log(adapter && !adapter.info.isFallbackAdapter ? 'hardware' : 'none');`;
  const answer = execFileSync(process.execPath, ['--input-type=module', '--eval', probe], { stdio: 'pipe' });
  return answer.toString().trim() === 'hardware';
}

/** Gives Dawn a driver, through variables that the tests and their child processes inherit. */
export default async function setUpAdapter() {
  const { env } = process;
  if (env.VK_ICD_FILENAMES || env.VK_DRIVER_FILES || hasHardwareAdapter()) return;
  const driver = await unpackSwiftShader();
  if (!driver) return;
  env.VK_ICD_FILENAMES = driver.manifest;
  env.LD_LIBRARY_PATH = [driver.folder, env.LD_LIBRARY_PATH].filter(Boolean).join(':');
}
