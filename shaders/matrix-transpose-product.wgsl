// output (+)= scale · M' · input, for one window. Buffers: see include/matrix.wgsl.
// An invocation adds every `lanes`-th row of four columns. Its neighbours take the next columns, so that reads run
// along the rows, and a tree joins the lanes.

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  if (halted != 0u) {
    return;
  }
  let width = GROUP / params.lanes;
  let lane = local / width;
  let column = 4u * (groupIndex(place) * width + local % width);
  let columns = fourFrom(column, params.columns);

  let first = select(0u, column, params.lower != 0u);
  let end = select(0u, params.rows, column < params.columns);
  var sums = vec4f();
  for (var row = first + lane; row < end; row += params.lanes) {
    sums += matrixAt(row * params.columns + columns) * input[params.inputOffset + row];
  }

  let total = sumLanes(sums, local, params.lanes, width);
  if (lane == 0u) {
    storeSums(total, 0u, column, params.columns);
  }
}
