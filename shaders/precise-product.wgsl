// Adds products A B of float64 matrices to whole-number sums, with about 44 bits of each operand, by the tiles of
// include/tile.wgsl. Compensated float sums would not survive a driver that reorders them; this does.
//
// An operand times 2^shift is a whole part of at most 22 bits and a fraction. Over DEPTH terms the products of whole
// parts are added twice: as wrapping integers, which give the low 32 bits exactly, and as floats, whose error is below
// 2^29 in any order, and which so decide the bits above. The products with a fraction are 2^22 times smaller, and
// floats suffice for them.
//
// a, b   float64 bits, with the steps in Params
// tasks  the products, of `tiles` workgroups each, with at most 4096 terms
// sums   three words an entry: a 96-bit whole number, low word first

struct Params {
  // The workgroups of this dispatch, among those of all the tasks.
  firstGroup: u32,
  groups: u32,
  tiles: u32,
  columns: u32,
  aLineStep: u32,
  aTermStep: u32,
  aShift: u32,
  bLineStep: u32,
  bTermStep: u32,
  bShift: u32,
  rowStep: u32,
  columnStep: u32,
}

struct Task {
  aStart: u32,
  bStart: u32,
  sumStart: u32,
  rows: u32,
  terms: u32,
}

alias Entry = vec2f;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> a: array<vec2u>;
@group(0) @binding(3) var<storage, read> b: array<vec2u>;
@group(0) @binding(4) var<storage, read_write> sums: array<atomic<u32>>;

var<private> shifts: vec2i;

fn aAt(at: u32) -> vec2f {
  return splitDouble(a[at], shifts.x);
}

fn bAt(at: u32) -> vec2f {
  return splitDouble(b[at], shifts.y);
}

// Four sums, each high · 2^28 + low + rest. The rest keeps the rounding of the fractions from adding up.
struct Sums {
  high: vec4i,
  low: vec4i,
  rest: vec4f,
}

// `wrapped` and `rough` are the two sums of whole parts. Afterwards `low` is from 0 to 2^28 again.
fn carried(before: Sums, wrapped: vec4i, rough: vec4f, fractions: vec4f) -> Sums {
  let high = vec4i(round(rough * 0x1p-28f));
  let whole = round(fractions + before.rest);
  let low = before.low + (wrapped - high * 0x10000000) + vec4i(whole);
  return Sums(before.high + high + (low >> vec4u(28u)), low & vec4i(0xfffffff), (fractions - whole) + before.rest);
}

// Returns the carry.
fn addWord(at: u32, word: u32) -> u32 {
  return u32(atomicAdd(&sums[at], word) > ~word);
}

// Integer sums do not depend on the order in which the tasks arrive.
fn addRow(own: Sums, task: Task, row: u32, column: u32) {
  for (var j = 0u; j < 4u && row < task.rows && column + j < params.columns; j++) {
    let at = 3u * (task.sumStart + row * params.rowStep + (column + j) * params.columnStep);
    let carry = addWord(at, (u32(own.high[j]) << 28u) | u32(own.low[j]));
    let upper = (own.high[j] >> 4u) + i32(carry);
    atomicAdd(&sums[at + 2u], addWord(at + 1u, u32(upper)) + u32(upper >> 31u));
  }
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let number = params.firstGroup + min(groupIndex(place), params.groups - 1u);
  let task = tasks[number / params.tiles];
  let across = (params.columns + TILE.y - 1u) / TILE.y;
  let index = number % params.tiles;
  let corner = TILE * vec2u(index / across, index % across);
  let tile = Tile(corner, vec2u(task.rows, params.columns), task.terms, vec2u(task.aStart, task.bStart));
  if (groupIndex(place) >= params.groups || corner.x >= task.rows || mayLeave(tile, local)) {
    return;
  }

  shifts = bitcast<vec2i>(vec2u(params.aShift, params.bShift));
  var totals = array<Sums, 4>();
  for (var first = 0u; first < tile.terms; first += DEPTH) {
    let cursor = stage(tile, first, local);
    var wrapped = array<vec4i, 4>();
    var rough = mat4x4f();
    var fractions = mat4x4f();
    let terms = min(DEPTH, tile.terms - first);
    for (var term = 0u; term < terms; term++) {
      let xs = fourRows(cursor.rows + term * cursor.steps.x);
      let ys = fourColumns(cursor.columns + term * cursor.steps.y);
      let x = transpose(mat4x2f(xs[0], xs[1], xs[2], xs[3]));
      let y = transpose(mat4x2f(ys[0], ys[1], ys[2], ys[3]));
      let wholeX = vec4i(x[0]);
      let wholeY = vec4i(y[0]);
      wrapped[0] += wholeX.x * wholeY;
      wrapped[1] += wholeX.y * wholeY;
      wrapped[2] += wholeX.z * wholeY;
      wrapped[3] += wholeX.w * wholeY;
      rough += outer(x[0], y[0]);
      fractions += outer(x[0], y[1]) + outer(x[1], y[0] + y[1]);
    }
    totals[0] = carried(totals[0], wrapped[0], rough[0], fractions[0]);
    totals[1] = carried(totals[1], wrapped[1], rough[1], fractions[1]);
    totals[2] = carried(totals[2], wrapped[2], rough[2], fractions[2]);
    totals[3] = carried(totals[3], wrapped[3], rough[3], fractions[3]);
  }
  let at = corner + ownCorner(local);
  addRow(totals[0], task, at.x, at.y);
  addRow(totals[1], task, at.x + 1u, at.y);
  addRow(totals[2], task, at.x + 2u, at.y);
  addRow(totals[3], task, at.x + 3u, at.y);
}
