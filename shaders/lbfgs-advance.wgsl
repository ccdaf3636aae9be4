// x += αp and g += αAp.
// Buffers: solution (x), gradient (g), direction (p) and curvature (Ap) [length]; see include/lbfgs.wgsl.
// An invocation does one entry, and the first also turns the ring and counts the iteration.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read_write> state: State;
@group(0) @binding(3) var<storage, read_write> status: array<f32>;
@group(0) @binding(4) var<storage, read> direction: array<f32>;
@group(0) @binding(5) var<storage, read> curvature: array<f32>;
@group(0) @binding(6) var<storage, read_write> solution: array<f32>;
@group(0) @binding(7) var<storage, read_write> gradient: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  if (halted != 0u) {
    return;
  }
  if (i < params.length) {
    solution[i] += state.alpha * direction[i];
    gradient[i] += state.alpha * curvature[i];
  }
  if (i == 0u) {
    state.pairs = min(state.pairs + 1u, params.history);
    state.next = (state.next + 1u) % params.history;
    state.iterations += 1u;
    status[REPORT_ITERATIONS] = f32(state.iterations);
  }
}
