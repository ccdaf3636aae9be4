// C (+)= scale · A B, by the tiles of include/tile.wgsl. With `symmetric`, tiles above the diagonal are left out.
//
// a, b, c  each from its offset on, with the steps in Params. A buffer that is written may be bound only once, so
//          `aInC` and `bInC` read from c.

struct Params {
  rows: u32,
  columns: u32,
  terms: u32,
  aOffset: u32,
  aLineStep: u32,
  aTermStep: u32,
  bOffset: u32,
  bLineStep: u32,
  bTermStep: u32,
  cOffset: u32,
  cStride: u32,
  scale: f32,
  accumulate: u32,
  symmetric: u32,
  // A is square, with zeros above or below its diagonal, and tiles skip those.
  lowerA: u32,
  upperA: u32,
}

alias Entry = f32;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> a: array<f32>;
@group(0) @binding(3) var<storage, read> b: array<f32>;
@group(0) @binding(4) var<storage, read_write> c: array<f32>;

fn aAt(at: u32) -> f32 {
#if ${aInC}
  return c[at];
#else
  return a[at];
#endif
}

fn bAt(at: u32) -> f32 {
#if ${bInC}
  return c[at];
#else
  return b[at];
#endif
}

fn storeRow(sums: vec4f, row: u32, column: u32) {
  for (var j = 0u; j < 4u && row < params.rows && column + j < params.columns; j++) {
    let at = params.cOffset + row * params.cStride + column + j;
    var value = params.scale * sums[j];
    if (params.accumulate != 0u) {
      value += c[at];
    }
    c[at] = value;
  }
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let across = (params.columns + TILE.y - 1u) / TILE.y;
  let corner = TILE * vec2u(groupIndex(place) / across, groupIndex(place) % across);
  let end = select(params.terms, min(params.terms, corner.x + TILE.x), params.lowerA != 0u);
  let tile = Tile(corner, vec2u(params.rows, params.columns), end, vec2u(params.aOffset, params.bOffset));
  let above = params.symmetric != 0u && corner.y >= corner.x + TILE.x;
  if (halted != 0u || corner.x >= params.rows || above || mayLeave(tile, local)) {
    return;
  }

  var sums = mat4x4f();
  for (var first = select(0u, corner.x, params.upperA != 0u); first < tile.terms; first += DEPTH) {
    let cursor = stage(tile, first, local);
    let terms = min(DEPTH, tile.terms - first);
    for (var term = 0u; term < terms; term++) {
      let x = fourRows(cursor.rows + term * cursor.steps.x);
      let y = fourColumns(cursor.columns + term * cursor.steps.y);
      sums += outer(vec4f(x[0], x[1], x[2], x[3]), vec4f(y[0], y[1], y[2], y[3]));
    }
  }
  let at = corner + ownCorner(local);
  storeRow(sums[0], at.x, at.y);
  storeRow(sums[1], at.x + 1u, at.y);
  storeRow(sums[2], at.x + 2u, at.y);
  storeRow(sums[3], at.x + 3u, at.y);
}
