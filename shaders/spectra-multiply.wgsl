// The Λ multiply with its reduction, for one vector. Buffers: see include/spectra.wgsl.
// An invocation makes one part of the sum for two frequencies of four outputs, which share each load of a factor.

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let index = invocationIndex(place, local);
  let quads = (params.outputs + 3u) / 4u;
  let pair = index % params.pairs;
  let first = 4u * (index / params.pairs % quads);
  let part = index / params.pairs / quads;
  if (halted != 0u || part >= params.parts) {
    return;
  }

  let outputs = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(params.outputs - 1u));
  let starts = outputs * params.outputStride * params.pairs + pair;
  let termStep = params.termStride * params.pairs;
  var total = mat4x4f();
  for (var term = part; term < params.terms; term += params.parts) {
    let factor = factors[term * params.pairs + pair];
    let at = starts + term * termStep;
    total += mat4x4f(
      conjugateTimes(spectra[at.x], factor),
      conjugateTimes(spectra[at.y], factor),
      conjugateTimes(spectra[at.z], factor),
      conjugateTimes(spectra[at.w], factor),
    );
  }

  for (var k = 0u; k < min(4u, params.outputs - first); k++) {
    storeSum(part, 0u, first + k, pair, total[k]);
  }
}
