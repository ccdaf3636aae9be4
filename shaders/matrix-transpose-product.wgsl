// output (+)= scale · M' · input, for each window. Buffers: see include/matrix.wgsl.
// An invocation adds every `lanes`-th row of four columns. Its neighbours take the next columns, so that reads run
// along the rows, and a tree joins the lanes.

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  if (halted != 0u) {
    return;
  }
  let lanes = params.lanes;
  let stride = params.columns;
  let width = GROUP / lanes;
  let lane = local / width;
  let task = groupIndex(place) * width + local % width;
  let quads = (params.columns + 3u) / 4u;
  let column = 4u * (task % quads);
  let window = task / quads;
  let start = params.inputOffset + window * params.inputStride;
  let columns = fourFrom(column, params.columns);

  let first = select(0u, column, params.lower != 0u);
  let end = select(0u, params.rows, window < params.count);
  var sums = vec4f();
  for (var row = first + lane; row < end; row += lanes) {
    sums += matrixAt(row * stride + columns) * inputAt(start + row);
  }

  let total = sumLanes(sums, local, lanes, width);
  if (lane == 0u && window < params.count) {
    storeSums(total, window, column, params.columns);
  }
}
