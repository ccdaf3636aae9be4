// Starts a pair, if its slot lies in this slab: s = αp, y = αAp, and a copy of u, from which t follows later.
// Buffers: direction (p), curvature (Ap), preconditioned (u), newestY and before [length]; see include/lbfgs.wgsl.
// An invocation does one entry.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> state: State;
@group(0) @binding(3) var<storage, read> direction: array<f32>;
@group(0) @binding(4) var<storage, read> curvature: array<f32>;
@group(0) @binding(5) var<storage, read> preconditioned: array<f32>;
@group(0) @binding(6) var<storage, read_write> steps: array<f32>;
@group(0) @binding(7) var<storage, read_write> newestY: array<f32>;
@group(0) @binding(8) var<storage, read_write> before: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  let inSlab = state.next >= params.firstSlot && state.next < params.firstSlot + params.slots;
  if (halted != 0u || i >= params.length || !inSlab) {
    return;
  }
  steps[(state.next - params.firstSlot) * params.length + i] = state.alpha * direction[i];
  newestY[i] = state.alpha * curvature[i];
  before[i] = preconditioned[i];
}
