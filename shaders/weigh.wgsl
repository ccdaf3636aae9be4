// output (+)= scale · weights ⊙ input.
//
// input, output  [length]
// weights        [weightCount], which is `length`, 1 for a weight that serves all, or 0 for none
//
// An invocation does one entry.

struct Params {
  length: u32,
  weightCount: u32,
  scale: f32,
  accumulate: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> input: array<f32>;
@group(0) @binding(3) var<storage, read> weights: array<f32>;
@group(0) @binding(4) var<storage, read_write> output: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  if (halted != 0u || i >= params.length) {
    return;
  }
  var factor = params.scale;
  if (params.weightCount > 0u) {
    factor *= weights[min(i, params.weightCount - 1u)];
  }
  var value = factor * input[i];
  if (params.accumulate != 0u) {
    value += output[i];
  }
  output[i] = value;
}
