// output[i] = input[places[i]], for i below `length`. An invocation does one entry.

struct Params {
  length: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> places: array<u32>;
@group(0) @binding(3) var<storage, read> input: array<f32>;
@group(0) @binding(4) var<storage, read_write> output: array<f32>;

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let i = invocationIndex(place, local);
  if (halted == 0u && i < params.length) {
    output[i] = input[places[i]];
  }
}
