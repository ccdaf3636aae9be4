// The exact line search, α = -g'p / p'Ap.
// Buffers: dots [chunks] (p'g, p'Ap); see include/lbfgs.wgsl.
// One invocation adds the few chunks.

@group(0) @binding(1) var<storage, read_write> halted: u32;
@group(0) @binding(2) var<storage, read_write> state: State;
@group(0) @binding(3) var<storage, read_write> status: array<f32>;
@group(0) @binding(4) var<storage, read> dots: array<vec2f>;

@compute @workgroup_size(GROUP)
fn main() {
  if (halted != 0u || status[REPORT_STOP] != RUNNING) {
    halted = 1u;
    return;
  }
  var sums = vec2f();
  for (var chunk = 0u; chunk < params.chunks; chunk++) {
    sums += dots[chunk];
  }
  let alpha = quotient(-sums.x, sums.y);
  if (alpha != 0.0) {
    state.alpha = alpha;
  } else {
    status[REPORT_STOP] = BREAKDOWN;
    halted = 1u;
  }
}
