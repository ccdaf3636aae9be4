// One panel of a Cholesky factorisation A = LL' that builds X = L⁻¹ as it goes. With K the inverse factor of the
// panel's diagonal block, it multiplies by K the columns of X left of that block and the rows of A below it. It also
// stores K, and clears X above and below it. Matrix products then update the rows below.
//
// a, x    [size][size], from their offsets on. Only A's lower triangle is read.
// failed  becomes the float 1 at a pivot that is not above `floor`. Nothing is divided by such a pivot.
//
// Each workgroup finds K for itself, which saves a dispatch, and then takes `lines` rows or columns. BATCH of them
// at a time pass through workgroup memory, where the invocations share their entries.

struct Params {
  size: u32,
  first: u32,
  width: u32,
  lines: u32,
  aOffset: u32,
  aStride: u32,
  xOffset: u32,
  xStride: u32,
  floor: f32,
}

// The widest panel, which is an odd stride too. With a batch it fits the 16 KiB that every device has.
const STRIDE = 55u;
const BATCH = 16u;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> a: array<f32>;
@group(0) @binding(2) var<storage, read_write> x: array<f32>;
@group(0) @binding(3) var<storage, read_write> failed: atomic<u32>;

// Gauss-Jordan in place: from the diagonal on, what is left of the block; before it, the inverse's unscaled rows.
var<workgroup> block: array<f32, STRIDE * STRIDE>;
var<workgroup> batch: array<f32, BATCH * STRIDE>;

fn isSound(pivot: f32) -> bool {
  return pivot > params.floor && pivot < 1e30;
}

fn pivotOf(j: u32) -> f32 {
  let pivot = block[j * STRIDE + j];
  return select(1.0, pivot, isSound(pivot));
}

fn eliminate(local: u32) {
  let width = params.width;
  for (var j = 0u; j + 1u < width; j++) {
    workgroupBarrier();
    let inverse = 1.0 / pivotOf(j);
    for (var task = local; task < (width - 1u - j) * width; task += GROUP) {
      let i = j + 1u + task / width;
      let column = task % width;
      let factor = block[j * STRIDE + i] * inverse;
      if (column == j) {
        block[i * STRIDE + j] = -factor;
      } else if (column < j || column >= i) {
        block[i * STRIDE + column] -= factor * block[j * STRIDE + column];
      }
    }
  }
  workgroupBarrier();
}

// A line is numbered as a row or column of the whole matrix.
fn entryOf(line: u32, i: u32) -> f32 {
  if (line < params.first) {
    return x[params.xOffset + (params.first + i) * params.xStride + line];
  }
  if (line < params.first + params.width) {
    return f32(line == params.first + i);
  }
  return a[params.aOffset + line * params.aStride + params.first + i];
}

fn store(line: u32, i: u32, value: f32) {
  let own = params.first + i;
  if (line < params.first + params.width) {
    x[params.xOffset + own * params.xStride + line] = value;
  } else {
    a[params.aOffset + line * params.aStride + own] = value;
    x[params.xOffset + own * params.xStride + line] = 0.0;
    x[params.xOffset + line * params.xStride + own] = 0.0;
  }
}

// A task's line within the batch and its entry, so that neighbouring invocations touch neighbouring addresses.
fn placeOf(task: u32, start: u32, lines: u32) -> vec2u {
  let byRows = vec2u(task / params.width, task % params.width);
  return select(byRows, vec2u(task % lines, task / lines), start < params.first);
}

fn transform(start: u32, lines: u32, local: u32) {
  for (var task = local; task < lines * params.width; task += GROUP) {
    let at = placeOf(task, start, lines);
    batch[at.x * STRIDE + at.y] = entryOf(start + at.x, at.y);
  }
  workgroupBarrier();
  for (var task = local; task < lines * params.width; task += GROUP) {
    let at = placeOf(task, start, lines);
    var sum = batch[at.x * STRIDE + at.y];
    for (var k = 0u; k < at.y; k++) {
      sum += block[at.y * STRIDE + k] * batch[at.x * STRIDE + k];
    }
    store(start + at.x, at.y, sum * inverseSqrt(pivotOf(at.y)));
  }
  workgroupBarrier();
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let corner = params.aOffset + params.first * (params.aStride + 1u);
  for (var task = local; task < params.width * params.width; task += GROUP) {
    let i = task / params.width;
    let j = task % params.width;
    block[j * STRIDE + i] = a[corner + max(i, j) * params.aStride + min(i, j)];
  }
  eliminate(local);
  for (var j = local; j < params.width && groupIndex(place) == 0u; j += GROUP) {
    if (!isSound(block[j * STRIDE + j])) {
      atomicStore(&failed, bitcast<u32>(1.0f));
    }
  }
  let end = min((groupIndex(place) + 1u) * params.lines, params.size);
  for (var start = groupIndex(place) * params.lines; start < end; start += BATCH) {
    transform(start, min(BATCH, end - start), local);
  }
}
