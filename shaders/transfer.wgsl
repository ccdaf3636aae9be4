// B (+)= scale · A, for matrices that start at their offsets and have the steps in Params. A buffer that is written may
// be bound only once, so `aInB` reads from b. An invocation does one entry.

struct Params {
  rows: u32,
  columns: u32,
  aOffset: u32,
  aRowStep: u32,
  aColumnStep: u32,
  aInB: u32,
  bOffset: u32,
  bStride: u32,
  scale: f32,
  accumulate: u32,
  // A is symmetric, and only its lower triangle holds.
  mirror: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> a: array<f32>;
@group(0) @binding(2) var<storage, read_write> b: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let index = invocationIndex(place, local);
  let entry = vec2u(index / params.columns, index % params.columns);
  if (entry.x >= params.rows) {
    return;
  }
  let read = select(entry, entry.yx, params.mirror != 0u && entry.y > entry.x);
  let source = params.aOffset + read.x * params.aRowStep + read.y * params.aColumnStep;
  let at = params.bOffset + entry.x * params.bStride + entry.y;
  var value: f32;
  if (params.aInB != 0u) {
    value = params.scale * b[source];
  } else {
    value = params.scale * a[source];
  }
  if (params.accumulate != 0u) {
    value += b[at];
  }
  b[at] = value;
}
