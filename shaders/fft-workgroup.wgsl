// A batch of whole Stockham FFTs in workgroup memory. Buffers: see include/fft.wgsl.
// A workgroup holds CAPACITY points, which is one transform or several short ones, twice over: the passes alternate
// between the halves. An invocation does every GROUP-th butterfly of each pass.

override CAPACITY: u32;

var<workgroup> held: array<vec2f, 2u * CAPACITY>;

fn heldOperands(base: u32, i: u32) -> mat4x2f {
  let at = base + operands(i);
  return mat4x2f(held[at.x], held[at.y], held[at.z], held[at.w]);
}

fn hold(base: u32, quad: Quad) {
  let at = base + quad.at;
  held[at.x] = quad.values[0];
  held[at.y] = quad.values[1];
  held[at.z] = quad.values[2];
  held[at.w] = quad.values[3];
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let together = CAPACITY / params.points;
  let first = groupIndex(place) * together;
  if (halted != 0u || first >= params.transforms) {
    return;
  }
  let butterflies = params.points / 4u;
  let tasks = min(together, params.transforms - first) * butterflies;

  for (var task = local; task < tasks; task += GROUP) {
    let i = task & (butterflies - 1u);
    hold(4u * (task - i), firstButterfly(loadOperands(first + task / butterflies, i), i));
  }
  var half = 0u;
  for (var span = params.firstRadix; span < butterflies; span *= 4u) {
    workgroupBarrier();
    for (var task = local; task < tasks; task += GROUP) {
      let i = task & (butterflies - 1u);
      let base = 4u * (task - i);
      hold(CAPACITY - half + base, butterfly(heldOperands(half + base, i), i, span));
    }
    half = CAPACITY - half;
  }
  workgroupBarrier();
  for (var task = local; task < tasks; task += GROUP) {
    let i = task & (butterflies - 1u);
    storeQuad(first + task / butterflies, butterfly(heldOperands(half + 4u * (task - i), i), i, butterflies));
  }
}
