// output (+)= scale · M · input, for each window. Buffers: see include/matrix.wgsl.
// `lanes` neighbouring invocations share four rows, and with `batched` four windows too. Each adds every `lanes`-th
// column, and a tree joins their sums.

#if ${batched}
const WINDOWS = 4u;
#else
const WINDOWS = 1u;
#endif

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  if (halted != 0u) {
    return;
  }
  let task = invocationIndex(place, local) / params.lanes;
  let lane = local % params.lanes;
  let quads = (params.rows + 3u) / 4u;
  let row = 4u * (task % quads);
  let window = WINDOWS * (task / quads);

  var end = select(params.columns, min(params.columns, row + 4u), params.lower != 0u);
  if (window >= params.count) {
    end = 0u;
  }
  let rowStarts = fourFrom(row, params.rows) * params.columns;
  let windowStarts = params.inputOffset + fourFrom(window, params.count) * params.inputStride;
  var sums = array<vec4f, WINDOWS>();
  for (var column = lane; column < end; column += params.lanes) {
    let entries = matrixAt(rowStarts + column);
    let at = windowStarts + column;
    sums[0] += entries * inputAt(at.x);
#if ${batched}
    sums[1] += entries * inputAt(at.y);
    sums[2] += entries * inputAt(at.z);
    sums[3] += entries * inputAt(at.w);
#endif
  }

  for (var k = 0u; k < WINDOWS; k++) {
    let total = sumLanes(sums[k], local, params.lanes, 1u);
    if (lane == 0u && window + k < params.count) {
      storeSums(total, window + k, row, params.rows);
    }
  }
}
