// p = -γu + Σ (coefficients · (s, t)). The first slab of the ring starts the sum, and the others add to it.
// Buffers: preconditioned (u) and direction (p) [length]; see include/lbfgs.wgsl.
// An invocation does one entry, over the slab's pairs.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> state: State;
@group(0) @binding(3) var<storage, read> preconditioned: array<f32>;
@group(0) @binding(4) var<storage, read> steps: array<f32>;
@group(0) @binding(5) var<storage, read> changes: array<f32>;
@group(0) @binding(6) var<storage, read_write> direction: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  if (halted != 0u || i >= params.length) {
    return;
  }
  var sum = 0.0;
  let end = min(state.pairs, params.firstSlot + params.slots);
  for (var slot = params.firstSlot; slot < end; slot++) {
    let at = (slot - params.firstSlot) * params.length + i;
    sum += dot(state.coefficients[slot], vec2f(steps[at], changes[at]));
  }
  if (params.firstSlot == 0u) {
    direction[i] = sum - state.gamma * preconditioned[i];
  } else {
    direction[i] += sum;
  }
}
