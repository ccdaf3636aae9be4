// output (+)= scale · M · input, for each window. Buffers: see include/matrix.wgsl.
// `lanes` neighbouring invocations share four rows. Each adds every `lanes`-th column, and a tree joins their sums.

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  if (halted != 0u) {
    return;
  }
  let lanes = params.lanes;
  let task = invocationIndex(place, local) / lanes;
  let lane = local % lanes;
  let quads = (params.rows + 3u) / 4u;
  let row = 4u * (task % quads);
  let window = task / quads;

  var end = select(params.columns, min(params.columns, row + 4u), params.lower != 0u);
  if (window >= params.count) {
    end = 0u;
  }
  let rowStarts = fourFrom(row, params.rows) * params.columns;
  let start = params.inputOffset + window * params.inputStride;
  var sums = vec4f();
  for (var column = lane; column < end; column += lanes) {
    sums += matrixAt(rowStarts + column) * inputAt(start + column);
  }

  let total = sumLanes(sums, local, lanes, 1u);
  if (lane == 0u && window < params.count) {
    storeSums(total, window, row, params.rows);
  }
}
