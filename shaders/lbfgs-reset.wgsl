// x = 0, and an empty history. Buffers: solution [length]; see include/lbfgs.wgsl.
// An invocation clears one entry, and the first also resets the scalars.

@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read_write> state: State;
@group(0) @binding(3) var<storage, read_write> status: array<f32>;
@group(0) @binding(4) var<storage, read_write> solution: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  if (halted != 0u) {
    return;
  }
  if (i < params.length) {
    solution[i] = 0.0;
  }
  if (i == 0u) {
    state.pairs = 0u;
    state.next = 0u;
    state.iterations = 0u;
    status[REPORT_STOP] = RUNNING;
    status[REPORT_ITERATIONS] = 0.0;
  }
}
