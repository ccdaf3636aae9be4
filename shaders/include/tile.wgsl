// What the two tiled matrix products share. A workgroup of 128 makes a tile of 64 × 32 entries of A B, and an
// invocation 4 × 4 of them. With `cooperative`, DEPTH terms of the tile's rows and columns pass through workgroup
// memory at a time, so each number is loaded once a tile. Without it there is no barrier.
//
// The kernel supplies the type Entry, `aAt` and `bAt`, and in its Params the steps between the lines and the terms of
// A and B. A step may be negative, since addresses wrap.

const TILE = vec2u(64u, 32u);
const DEPTH = 16u;

struct Tile {
  // Its first row and column, and those of the whole product.
  corner: vec2u,
  size: vec2u,
  terms: u32,
  // Where A and B start.
  starts: vec2u,
}

// The first of an invocation's rows and columns, within the tile.
fn ownCorner(local: u32) -> vec2u {
  return 4u * vec2u(local / 8u, local % 8u);
}

// Lines past the last repeat it, and their results are dropped.
fn rowEntry(tile: Tile, row: u32, term: u32) -> Entry {
  return aAt(tile.starts.x + min(tile.corner.x + row, tile.size.x - 1u) * params.aLineStep + term * params.aTermStep);
}

fn columnEntry(tile: Tile, column: u32, term: u32) -> Entry {
  return bAt(tile.starts.y + min(tile.corner.y + column, tile.size.y - 1u) * params.bLineStep + term * params.bTermStep);
}

#if ${cooperative}
// [term][the rows, then the columns], with an odd stride that spreads a line over the memory's banks.
const HELD_STRIDE = 97u;
var<workgroup> held: array<Entry, DEPTH * HELD_STRIDE>;

// The line and term of the i-th load, so that neighbouring invocations read neighbouring addresses.
fn loadOrder(i: u32, lines: u32, termStep: u32) -> vec2u {
  return select(vec2u(i % lines, i / lines), vec2u(i / DEPTH, i % DEPTH), termStep == 1u);
}

// Brings in the terms from `first` on. The whole workgroup must call it.
fn stage(tile: Tile, first: u32, local: u32) {
  workgroupBarrier();
  for (var i = local; i < DEPTH * TILE.x; i += GROUP) {
    let at = loadOrder(i, TILE.x, params.aTermStep);
    held[at.y * HELD_STRIDE + at.x] = rowEntry(tile, at.x, min(first + at.y, tile.terms - 1u));
  }
  for (var i = local; i < DEPTH * TILE.y; i += GROUP) {
    let at = loadOrder(i, TILE.y, params.bTermStep);
    held[at.y * HELD_STRIDE + TILE.x + at.x] = columnEntry(tile, at.x, min(first + at.y, tile.terms - 1u));
  }
  workgroupBarrier();
}

fn stagedRow(tile: Tile, row: u32, term: u32) -> Entry {
  return held[term % DEPTH * HELD_STRIDE + row];
}

fn stagedColumn(tile: Tile, column: u32, term: u32) -> Entry {
  return held[term % DEPTH * HELD_STRIDE + TILE.x + column];
}

fn mayLeave(tile: Tile, local: u32) -> bool {
  return false;
}
#else
fn stage(tile: Tile, first: u32, local: u32) {}

fn stagedRow(tile: Tile, row: u32, term: u32) -> Entry {
  return rowEntry(tile, row, term);
}

fn stagedColumn(tile: Tile, column: u32, term: u32) -> Entry {
  return columnEntry(tile, column, term);
}

fn mayLeave(tile: Tile, local: u32) -> bool {
  return any(tile.corner + ownCorner(local) >= tile.size);
}
#endif

fn fourRows(tile: Tile, row: u32, term: u32) -> array<Entry, 4> {
  return array(
    stagedRow(tile, row, term),
    stagedRow(tile, row + 1u, term),
    stagedRow(tile, row + 2u, term),
    stagedRow(tile, row + 3u, term),
  );
}

fn fourColumns(tile: Tile, column: u32, term: u32) -> array<Entry, 4> {
  return array(
    stagedColumn(tile, column, term),
    stagedColumn(tile, column + 1u, term),
    stagedColumn(tile, column + 2u, term),
    stagedColumn(tile, column + 3u, term),
  );
}

// Row i of the result is a[i] · b.
fn outer(a: vec4f, b: vec4f) -> mat4x4f {
  return mat4x4f(a.x * b, a.y * b, a.z * b, a.w * b);
}
