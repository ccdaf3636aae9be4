// One pass of a batch of Stockham FFTs, from buffer to buffer, for lengths that workgroup memory cannot hold.
// Buffers: see include/fft.wgsl. `span` is the length of the transforms that the passes before have made.
// An invocation does one radix-4 butterfly.

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let butterflies = params.points / 4u;
  let index = invocationIndex(place, local);
  let transform = index / butterflies;
  if (halted != 0u || transform >= params.transforms) {
    return;
  }
  let i = index & (butterflies - 1u);
  let x = loadOperands(transform, i);
  if (params.span == 1u) {
    storeQuad(transform, firstButterfly(x, i));
  } else {
    storeQuad(transform, butterfly(x, i, params.span));
  }
}
