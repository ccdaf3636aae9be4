// The Λ multiply with its reduction, for up to eight vectors. Buffers: see include/spectra.wgsl.
// An invocation makes one part of the sum for two frequencies of two outputs and all vectors, so Λ is read once.

// Four vectors' factors. Those past the last repeat it, and their sums are dropped.
fn fourFactors(first: u32, at: u32) -> mat4x4f {
  let starts = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(params.vectors - 1u)) * params.terms * params.pairs + at;
  return mat4x4f(factors[starts.x], factors[starts.y], factors[starts.z], factors[starts.w]);
}

fn timesFour(entry: vec4f, four: mat4x4f) -> mat4x4f {
  return mat4x4f(
    conjugateTimes(entry, four[0]),
    conjugateTimes(entry, four[1]),
    conjugateTimes(entry, four[2]),
    conjugateTimes(entry, four[3]),
  );
}

fn storeFour(part: u32, first: u32, output: u32, pair: u32, four: mat4x4f) {
  for (var k = 0u; k < 4u; k++) {
    if (first + k < params.vectors && output < params.outputs) {
      storeSum(part, first + k, output, pair, four[k]);
    }
  }
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let index = invocationIndex(place, local);
  let couples = (params.outputs + 1u) / 2u;
  let pair = index % params.pairs;
  let output = 2u * (index / params.pairs % couples);
  let part = index / params.pairs / couples;
  if (halted != 0u || part >= params.parts) {
    return;
  }

  let starts = min(output + vec2u(0u, 1u), vec2u(params.outputs - 1u)) * params.outputStride * params.pairs + pair;
  var totals = array<mat4x4f, 4>();
  for (var term = part; term < params.terms; term += params.parts) {
    let at = starts + term * params.termStride * params.pairs;
    let one = spectra[at.x];
    let other = spectra[at.y];
    let low = fourFactors(0u, term * params.pairs + pair);
    let high = fourFactors(4u, term * params.pairs + pair);
    totals[0] += timesFour(one, low);
    totals[1] += timesFour(one, high);
    totals[2] += timesFour(other, low);
    totals[3] += timesFour(other, high);
  }

  storeFour(part, 0u, output, pair, totals[0]);
  storeFour(part, 4u, output, pair, totals[1]);
  storeFour(part, 0u, output + 1u, pair, totals[2]);
  storeFour(part, 4u, output + 1u, pair, totals[3]);
}
