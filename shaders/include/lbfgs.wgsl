// What the L-BFGS kernels share. The mathematics and the entries of `limits` and `status` are those of LbfgsKernels in
// src/backend/backend.ts.
//
// The ring of pairs fills from slot 0. It is cut into slabs that fit a binding: `steps` (s) and `changes` (t) each hold
// [slots][length], from `firstSlot` on. A sum over a vector is made in `chunks` parts.

struct Params {
  length: u32,
  history: u32,
  firstSlot: u32,
  slots: u32,
  chunks: u32,
  lanes: u32,
}

struct State {
  pairs: u32,
  // The slot of the pair to come.
  next: u32,
  iterations: u32,
  alpha: f32,
  gamma: f32,
  // Of s and t in the direction, by slot.
  coefficients: array<vec2f>,
}

@group(0) @binding(0) var<uniform> params: Params;

const LIMIT_REDUCTION_SQUARED = 0;
const LIMIT_FLOOR_SQUARED = 1;
const LIMIT_ITERATIONS = 2;

const REPORT_STOP = 0;
const REPORT_ITERATIONS = 1;
const REPORT_SIZE = 2;
const REPORT_FIRST_SIZE = 3;

const RUNNING = 1.0;
const CONVERGED = 2.0;
const ITERATION_LIMIT = 3.0;
const BREAKDOWN = 4.0;

// WGSL leaves the result of an overflow or a NaN open, so no test afterwards can prove that there was none. Numbers
// are kept within these bounds instead, and operands are tested before they are divided.
const LARGEST = 1e36;
const SMALLEST = 1e-36;

// By the bits, which also turns away an infinity or a NaN on devices that do pass them on.
fn isInRange(value: f32) -> bool {
  return (bitcast<u32>(value) & 0x7fffffffu) <= bitcast<u32>(f32(LARGEST));
}

// Zero unless the denominator is positive and the quotient is in range.
fn quotient(numerator: f32, denominator: f32) -> f32 {
  if (isInRange(numerator) && isInRange(denominator) && denominator > max(SMALLEST, SMALLEST * abs(numerator))) {
    return numerator / denominator;
  }
  return 0.0;
}

// The first entry of a chunk, and the end.
fn chunkRange(chunk: u32) -> vec2u {
  let span = (params.length + params.chunks - 1u) / params.chunks;
  return min(vec2u(chunk, chunk + 1u) * span, vec2u(params.length));
}
