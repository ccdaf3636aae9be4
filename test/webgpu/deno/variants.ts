import { compileKernel, type KernelName, SOURCES, type Variant } from '../../../src/backend/webgpu/kernels.js';

/** Every kernel, with every combination of the switches in its source. A float64 source is always a real one. */
export const VARIANTS: Variant[] = Object.entries(SOURCES).flatMap(([name, parts]) => {
  const source = parts.join('\n');
  const names = [...new Set([...source.matchAll(/\$\{(\w+)\}/g)].map(([, condition]) => condition))];
  const constants = { GROUP: 128, ...(source.includes('override CAPACITY') && { CAPACITY: 512 }) };
  return Array.from({ length: 2 ** names.length }, (_, bits) => ({
    name: name as KernelName,
    switches: Object.fromEntries(names.map((condition, i) => [condition, (bits >> i) % 2 === 1])),
    constants,
  })).filter(({ switches }) => switches.fromReal || !switches.fromFloat64);
});

/** The variants that do not compile, each with the driver's complaint. */
export async function compileAll(device: GPUDevice) {
  const failures = [];
  for (const variant of VARIANTS) {
    device.pushErrorScope('validation');
    const kernel = compileKernel(device, variant);
    const [error, failure] = await Promise.all([device.popErrorScope(), kernel.compiling]);
    if (error || !kernel.pipeline) failures.push(`${JSON.stringify(variant)}: ${error?.message ?? failure}`);
  }
  return failures;
}
