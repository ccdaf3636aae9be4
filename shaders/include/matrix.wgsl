// What the two matrix kernels share. The names are those of MatrixProduct in src/backend/backend.ts.
//
// matrix  [rows][columns]
// input   `count` windows, from `inputOffset` on and `inputStride` apart
// output  `count` windows, from `outputOffset` on and `outputStride` apart

struct Params {
  rows: u32,
  columns: u32,
  lower: u32,
  count: u32,
  inputOffset: u32,
  inputStride: u32,
  outputOffset: u32,
  outputStride: u32,
  scale: f32,
  accumulate: u32,
  lanes: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> matrix: array<f32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;

// A buffer that is written may be bound only once.
#if ${inPlace}
fn inputAt(at: u32) -> f32 {
  return output[at];
}
#else
@group(0) @binding(4) var<storage, read> input: array<f32>;

fn inputAt(at: u32) -> f32 {
  return input[at];
}
#endif

// Four neighbours below `end`. Those past it repeat the last, and `storeSums` drops their results.
fn fourFrom(first: u32, end: u32) -> vec4u {
  return min(first + vec4u(0u, 1u, 2u, 3u), vec4u(end - 1u));
}

fn matrixAt(at: vec4u) -> vec4f {
  return vec4f(matrix[at.x], matrix[at.y], matrix[at.z], matrix[at.w]);
}

fn storeSums(sums: vec4f, window: u32, first: u32, end: u32) {
  let start = params.outputOffset + window * params.outputStride;
  for (var i = first; i < min(first + 4u, end); i++) {
    var value = params.scale * sums[i - first];
    if (params.accumulate != 0u) {
      value += output[start + i];
    }
    output[start + i] = value;
  }
}
