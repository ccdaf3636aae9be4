const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic.render|\bwarp\b/i;
const NUMBER = /^(0x[\da-f]+|\d*)$/i;

/** Browsers may leave any field empty, and older ones give no `GPUAdapterInfo` for a device. */
export function describeAdapter(info: GPUAdapterInfo | undefined): { adapter: string; software: boolean } {
  const { vendor = '', architecture = '', device = '', description = '' } = info ?? {};
  // llvmpipe denies being a fallback adapter, so the name counts too.
  const software = info?.isFallbackAdapter === true || SOFTWARE.test(`${architecture} ${device} ${description}`);
  // Browsers and Deno give a PCI number as `device`, and Deno as `vendor` too.
  // Dawn gives the name, in lower case with hyphens.
  const model = NUMBER.test(device) ? `${vendor.replace(NUMBER, '')} ${architecture}` : device.replaceAll('-', ' ');
  const name = [model.trim(), description].filter(Boolean).join(', ') || 'unnamed adapter';
  return { adapter: software ? `${name} (software)` : name, software };
}
