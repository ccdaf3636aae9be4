// The products of one slab of the ring with g and the newest y, in chunks. Completes the newest t on the way.
//
// gradient, preconditioned  [length] g and u
// newestY, before           [length] the newest y, and the u before it
// products                  [chunks][history] (s'g, s'y, t'g, t'y)
// steps, changes, state     see include/lbfgs.wgsl
//
// `lanes` neighbouring invocations share a chunk of one pair. Each adds every `lanes`-th entry, and a tree joins them.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> state: State;
@group(0) @binding(3) var<storage, read> gradient: array<f32>;
@group(0) @binding(4) var<storage, read> preconditioned: array<f32>;
@group(0) @binding(5) var<storage, read> newestY: array<f32>;
@group(0) @binding(6) var<storage, read> before: array<f32>;
@group(0) @binding(7) var<storage, read> steps: array<f32>;
@group(0) @binding(8) var<storage, read_write> changes: array<f32>;
@group(0) @binding(9) var<storage, read_write> products: array<vec4f>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let end = min(state.pairs, params.firstSlot + params.slots);
  let firstTask = invocationIndex(place, 0u) / params.lanes;
  if (halted != 0u || params.firstSlot + firstTask / params.chunks >= end) {
    return;
  }
  let task = firstTask + local / params.lanes;
  let lane = local % params.lanes;
  let chunk = task % params.chunks;
  let slot = params.firstSlot + task / params.chunks;
  let start = (slot - params.firstSlot) * params.length;
  let range = select(vec2u(), chunkRange(chunk), slot < end);

  if ((slot + 1u) % params.history == state.next) {
    for (var i = range.x + lane; i < range.y; i += params.lanes) {
      changes[start + i] = preconditioned[i] - before[i];
    }
  }
  var sums = vec4f();
  for (var i = range.x + lane; i < range.y; i += params.lanes) {
    let factors = vec2f(gradient[i], newestY[i]);
    sums += vec4f(steps[start + i] * factors, changes[start + i] * factors);
  }
  let total = sumLanes(sums, local, params.lanes, 1u);
  if (lane == 0u && slot < end) {
    products[chunk * params.history + slot] = total;
  }
}
