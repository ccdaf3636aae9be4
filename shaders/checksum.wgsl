// Adds a vector's checksum to the seal that travels with a read-back. src/backend/webgpu/read-back.ts repeats the sum.
//
// words  [length], the vector's bits
// seal   the read-back's sequence number, and the sum
//
// An invocation hashes every `invocations`-th word with its place. Integer sums do not depend on their order.

struct Params {
  length: u32,
  invocations: u32,
  salt: u32,
}

struct Seal {
  sequence: u32,
  sum: atomic<u32>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read_write> seal: Seal;

fn scramble(word: u32) -> u32 {
  let once = (word ^ (word >> 16u)) * 0x9e3779b1u;
  let twice = (once ^ (once >> 15u)) * 0x9e3779b1u;
  return twice ^ (twice >> 16u);
}

@compute @workgroup_size(GROUP)
fn main(place: Place, @builtin(local_invocation_index) local: u32) {
  let first = invocationIndex(place, local);
  if (first >= params.invocations) {
    return;
  }
  let key = scramble(params.salt ^ scramble(seal.sequence));
  var sum = 0u;
  for (var i = first; i < params.length; i += params.invocations) {
    sum += scramble(words[i] ^ (key + i * 0x9e3779b1u));
  }
  atomicAdd(&seal.sum, sum);
}
