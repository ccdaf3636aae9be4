// What the two tiled matrix products share. A workgroup of 128 makes a tile of 64 × 32 entries of A B, and an
// invocation 4 × 4 of them. With `cooperative`, DEPTH terms of the tile's rows and columns pass through workgroup
// memory at a time, so each number is loaded once a tile. Without it there is no barrier.
//
// The kernel supplies the type Entry, `aAt` and `bAt`, and in its Params the steps between the lines and the terms of
// A and B. A step may be negative, since addresses wrap.

const TILE = vec2u(64u, 32u);
const DEPTH = 16u;

// In each pair, the first is for A's rows and the second for B's columns.
struct Tile {
  // Its first lines, and the lines of the whole product.
  corner: vec2u,
  size: vec2u,
  terms: u32,
  starts: vec2u,
}

// The first of an invocation's rows and columns, within the tile.
fn ownCorner(local: u32) -> vec2u {
  return 4u * vec2u(local / 8u, local % 8u);
}

// Where an invocation finds its four rows and four columns, and how far on their next terms are.
struct Cursor {
  rows: vec4u,
  columns: vec4u,
  steps: vec2u,
}

// Where lines of the tile start. Those past the last repeat it, and their results are dropped.
fn rowStarts(tile: Tile, rows: vec4u) -> vec4u {
  return tile.starts.x + min(tile.corner.x + rows, vec4u(tile.size.x - 1u)) * params.aLineStep;
}

fn columnStarts(tile: Tile, columns: vec4u) -> vec4u {
  return tile.starts.y + min(tile.corner.y + columns, vec4u(tile.size.y - 1u)) * params.bLineStep;
}

const FOUR = vec4u(0u, 1u, 2u, 3u);

#if ${cooperative}
// [term][the rows, then the columns], with an odd stride that spreads a line over the memory's banks.
const HELD_STRIDE = 97u;
var<workgroup> held: array<Entry, DEPTH * HELD_STRIDE>;

// The line and term of the i-th load, so that neighbouring invocations read neighbouring addresses.
fn loadOrder(i: u32, lines: u32, termStep: u32) -> vec2u {
  return select(vec2u(i % lines, i / lines), vec2u(i / DEPTH, i % DEPTH), termStep == 1u);
}

// Brings in the terms from `first` on. The whole workgroup must call it.
fn stage(tile: Tile, first: u32, local: u32) -> Cursor {
  workgroupBarrier();
  for (var i = local; i < DEPTH * TILE.x; i += GROUP) {
    let at = loadOrder(i, TILE.x, params.aTermStep);
    let term = min(first + at.y, tile.terms - 1u);
    held[at.y * HELD_STRIDE + at.x] = aAt(rowStarts(tile, vec4u(at.x)).x + term * params.aTermStep);
  }
  for (var i = local; i < DEPTH * TILE.y; i += GROUP) {
    let at = loadOrder(i, TILE.y, params.bTermStep);
    let term = min(first + at.y, tile.terms - 1u);
    held[at.y * HELD_STRIDE + TILE.x + at.x] = bAt(columnStarts(tile, vec4u(at.x)).x + term * params.bTermStep);
  }
  workgroupBarrier();
  let own = ownCorner(local);
  return Cursor(own.x + FOUR, TILE.x + own.y + FOUR, vec2u(HELD_STRIDE));
}

// The arrays name their type, since naga infers a wrong one from an alias.
fn fourRows(at: vec4u) -> array<Entry, 4> {
  return array<Entry, 4>(held[at.x], held[at.y], held[at.z], held[at.w]);
}

fn fourColumns(at: vec4u) -> array<Entry, 4> {
  return fourRows(at);
}

fn mayLeave(tile: Tile, local: u32) -> bool {
  return false;
}
#else
fn stage(tile: Tile, first: u32, local: u32) -> Cursor {
  let own = ownCorner(local);
  let steps = vec2u(params.aTermStep, params.bTermStep);
  return Cursor(rowStarts(tile, own.x + FOUR) + first * steps.x, columnStarts(tile, own.y + FOUR) + first * steps.y, steps);
}

fn fourRows(at: vec4u) -> array<Entry, 4> {
  return array<Entry, 4>(aAt(at.x), aAt(at.y), aAt(at.z), aAt(at.w));
}

fn fourColumns(at: vec4u) -> array<Entry, 4> {
  return array<Entry, 4>(bAt(at.x), bAt(at.y), bAt(at.z), bAt(at.w));
}

fn mayLeave(tile: Tile, local: u32) -> bool {
  return any(tile.corner + ownCorner(local) >= tile.size);
}
#endif

// Row i of the result is a[i] · b.
fn outer(a: vec4f, b: vec4f) -> mat4x4f {
  return mat4x4f(a.x * b, a.y * b, a.z * b, a.w * b);
}
