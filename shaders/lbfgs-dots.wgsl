// Two inner products with a common factor, in chunks.
//
// factor, first, second  [length]
// dots                   [chunks] (factor'first, factor'second)
//
// `lanes` neighbouring invocations share a chunk. Each adds every `lanes`-th entry, and a tree joins their sums.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> factor: array<f32>;
@group(0) @binding(3) var<storage, read> first: array<f32>;
@group(0) @binding(4) var<storage, read> second: array<f32>;
@group(0) @binding(5) var<storage, read_write> dots: array<vec2f>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  if (halted != 0u) {
    return;
  }
  let chunk = invocationIndex(place, local) / params.lanes;
  let lane = local % params.lanes;
  let range = chunkRange(chunk);
  var sums = vec2f();
  for (var i = range.x + lane; i < range.y; i += params.lanes) {
    sums += factor[i] * vec2f(first[i], second[i]);
  }
  let total = sumLanes(vec4f(sums, 0.0, 0.0), local, params.lanes, 1u);
  if (lane == 0u && chunk < params.chunks) {
    dots[chunk] = total.xy;
  }
}
