// What the two FFT kernels share: the radix-4 Stockham butterfly, and the passage between real signals and half
// spectra (src/backend/spectra.ts). Both directions use the forward transform: the way back is given conjugated
// spectra, already divided by `points`.
//
// twiddles  [points] exp(-2πij / points), then [points] exp(iπj / 2 points)
// source    with `fromReal` a real vector, which is multiplied by `gain`, otherwise [transforms][points] complex. With
//           `fromFloat64` too it holds float64 bits, which are also multiplied by 2^shift
// sink      with `toReal` a real vector, otherwise [transforms][points] complex, from transform `firstSunk` on
// segments  [transforms] (first entry, samples) of each signal in the real vector, counted from `offset`; its
//           samples are `stride` apart

struct Params {
  points: u32,
  transforms: u32,
  stride: u32,
  offset: u32,
  firstRadix: u32,
  span: u32,
  firstSunk: u32,
  shift: u32,
  gain: f32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<uniform> halted: u32;
@group(0) @binding(2) var<storage, read> twiddles: array<vec2f>;
@group(0) @binding(3) var<storage, read> segments: array<vec2u>;
#if ${fromFloat64}
@group(0) @binding(4) var<storage, read> source: array<vec2u>;

fn sampleAt(at: u32) -> f32 {
  let parts = splitDouble(source[at], bitcast<i32>(params.shift));
  return params.gain * (parts.x + parts.y);
}
#elif ${fromReal}
@group(0) @binding(4) var<storage, read> source: array<f32>;

fn sampleAt(at: u32) -> f32 {
  return params.gain * source[at];
}
#else
@group(0) @binding(4) var<storage, read> source: array<vec2f>;
#endif
#if ${toReal}
@group(0) @binding(5) var<storage, read_write> sink: array<f32>;
#else
@group(0) @binding(5) var<storage, read_write> sink: array<vec2f>;
#endif

fn times(a: vec2f, b: vec2f) -> vec2f {
  return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn load(transform: u32, j: u32) -> vec2f {
#if ${fromReal}
  let segment = segments[transform] + vec2u(params.offset, 0u);
  if (j >= segment.y) {
    return vec2f();
  }
  var folded = vec2f(sampleAt(segment.x + j * params.stride), 0.0);
  if (j + params.points < segment.y) {
    folded.y = sampleAt(segment.x + (j + params.points) * params.stride);
  }
  return times(folded, twiddles[params.points + j]);
#else
  return source[transform * params.points + j];
#endif
}

fn store(transform: u32, j: u32, value: vec2f) {
#if ${toReal}
  let segment = segments[transform] + vec2u(params.offset, 0u);
  if (j >= segment.y) {
    return;
  }
  let folded = times(value, twiddles[params.points + j]);
  sink[segment.x + j * params.stride] = folded.x;
  if (j + params.points < segment.y) {
    sink[segment.x + (j + params.points) * params.stride] = -folded.y;
  }
#else
  sink[(params.firstSunk + transform) * params.points + j] = value;
#endif
}

// Four points of a transform, and where each belongs.
struct Quad {
  values: mat4x2f,
  at: vec4u,
}

// The points that butterfly `i` takes, in every pass.
fn operands(i: u32) -> vec4u {
  return i + vec4u(0u, 1u, 2u, 3u) * (params.points / 4u);
}

fn loadOperands(transform: u32, i: u32) -> mat4x2f {
  let at = operands(i);
  return mat4x2f(load(transform, at.x), load(transform, at.y), load(transform, at.z), load(transform, at.w));
}

fn storeQuad(transform: u32, quad: Quad) {
  store(transform, quad.at.x, quad.values[0]);
  store(transform, quad.at.y, quad.values[1]);
  store(transform, quad.at.z, quad.values[2]);
  store(transform, quad.at.w, quad.values[3]);
}

fn transformFour(a: vec2f, b: vec2f, c: vec2f, d: vec2f) -> mat4x2f {
  let turned = vec2f(b.y - d.y, d.x - b.x);
  return mat4x2f((a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned);
}

// The first pass needs no twiddles. Where `points` is not a power of four it is two radix-2 butterflies.
fn firstButterfly(x: mat4x2f, i: u32) -> Quad {
  if (params.firstRadix == 2u) {
    let half = params.points / 2u;
    return Quad(mat4x2f(x[0] + x[2], x[0] - x[2], x[1] + x[3], x[1] - x[3]), 2u * i + vec4u(0u, 1u, half, half + 1u));
  }
  return Quad(transformFour(x[0], x[1], x[2], x[3]), 4u * i + vec4u(0u, 1u, 2u, 3u));
}

// Joins four transforms of length `span`.
fn butterfly(x: mat4x2f, i: u32, span: u32) -> Quad {
  let k = i & (span - 1u);
  let turn = k * (params.points / (4u * span));
  let values = transformFour(
    x[0],
    times(x[1], twiddles[turn]),
    times(x[2], twiddles[2u * turn]),
    times(x[3], twiddles[3u * turn]),
  );
  return Quad(values, 4u * (i - k) + k + vec4u(0u, 1u, 2u, 3u) * span);
}
