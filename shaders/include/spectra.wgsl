// What the two Λ multiplies share: sums[output] = Σ_term conj(Λ[output, term]) factors[term]. For Hz the outputs are
// channels and the terms blocks; for H'v it is the other way round. A vec4f holds two complex frequencies.
//
// spectra  [block][channel][pairs], one slab of Λ; the two strides count rows of `pairs`
// factors  [vectors][terms][pairs]
// sums     [parts][vectors][outputs][pairs]; part p adds terms p, p + parts, ...

struct Params {
  pairs: u32,
  outputs: u32,
  terms: u32,
  outputStride: u32,
  termStride: u32,
  parts: u32,
  vectors: u32,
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

fn storeSum(part: u32, vector: u32, output: u32, pair: u32, sum: vec4f) {
  let at = ((part * params.vectors + vector) * params.outputs + output) * params.pairs + pair;
  if (params.accumulate != 0u) {
    sums[at] += sum;
  } else {
    sums[at] = sum;
  }
}
