// The Λ multiply with its reduction: sums[output] = Σ_term conj(Λ[output, term]) factors[term]. For Hz the outputs are
// channels and the terms blocks; for H'v it is the other way round. A vec4f holds two complex frequencies.
//
// spectra  [block][channel][pairs], one slab of Λ; the two strides count rows of `pairs`
// factors  [terms][pairs]
// sums     [parts][outputs][pairs]; part p adds terms p, p + parts, ...
//
// An invocation makes one part of the sum for two frequencies of four outputs, which share each load of a factor.

struct Params {
  pairs: u32,
  outputs: u32,
  terms: u32,
  outputStride: u32,
  termStride: u32,
  parts: u32,
  accumulate: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> spectra: array<vec4f>;
@group(0) @binding(3) var<storage, read> factors: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> sums: array<vec4f>;

fn conjugateTimes(a: vec4f, b: vec4f) -> vec4f {
  return a.xxzz * b + a.yyww * vec4f(b.y, -b.x, b.w, -b.z);
}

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
    let at = (part * params.outputs + first + k) * params.pairs + pair;
    var sum = total[k];
    if (params.accumulate != 0u) {
      sum += sums[at];
    }
    sums[at] = sum;
  }
}
