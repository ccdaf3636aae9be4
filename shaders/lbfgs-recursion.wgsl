// The stopping test, then the two-loop recursion on inner products alone, which gives the direction's coefficients.
//
// dots      [chunks] (g'u, unused)
// products  [chunks][history] (s'g, s'y, t'g, t'y), with the newest y
// tables    [history][history] (s_i'y_j, t_i'y_j) by slot, symmetric
// state, limits, status  see include/lbfgs.wgsl
//
// One workgroup. Pairs are numbered from the oldest, and an invocation owns every GROUP-th.

@group(0) @binding(1) var<storage, read_write> halted: u32;
@group(0) @binding(2) var<storage, read_write> state: State;
@group(0) @binding(3) var<storage, read_write> status: array<f32>;
@group(0) @binding(4) var<storage, read> limits: array<f32>;
@group(0) @binding(5) var<storage, read> dots: array<vec2f>;
@group(0) @binding(6) var<storage, read> products: array<vec4f>;
@group(0) @binding(7) var<storage, read_write> tables: array<vec2f>;

override CAPACITY: u32;

// s'q in the first loop, and y'r in the second.
var<workgroup> firstLoop: array<f32, CAPACITY>;
var<workgroup> secondLoop: array<f32, CAPACITY>;
// 1 / s'y
var<workgroup> rho: array<f32, CAPACITY>;
var<workgroup> pairsInUse: u32;

fn stopFor(size: f32) -> f32 {
  if (!isInRange(size) || size < 0.0) {
    return BREAKDOWN;
  }
  if (size <= max(limits[LIMIT_REDUCTION_SQUARED] * status[REPORT_FIRST_SIZE], limits[LIMIT_FLOOR_SQUARED])) {
    return CONVERGED;
  }
  return select(RUNNING, ITERATION_LIMIT, f32(state.iterations) >= limits[LIMIT_ITERATIONS]);
}

fn testStop() {
  var size = 0.0;
  for (var chunk = 0u; chunk < params.chunks; chunk++) {
    size += dots[chunk].x;
  }
  status[REPORT_SIZE] = size;
  if (state.pairs == 0u) {
    status[REPORT_FIRST_SIZE] = size;
    state.gamma = 1.0;
  }
  let stop = stopFor(size);
  status[REPORT_STOP] = stop;
  halted = u32(stop != RUNNING);
}

fn slotOf(pair: u32, oldest: u32) -> u32 {
  let slot = oldest + pair;
  return select(slot, slot - params.history, slot >= params.history);
}

fn table(i: u32, j: u32, oldest: u32) -> vec2f {
  return tables[slotOf(i, oldest) * params.history + slotOf(j, oldest)];
}

// Enters the newest pair in the tables, and starts both loops from the products with g.
fn gather(pair: u32, pairs: u32, oldest: u32) {
  let slot = slotOf(pair, oldest);
  let newest = slotOf(pairs - 1u, oldest);
  var sums = vec4f();
  for (var chunk = 0u; chunk < params.chunks; chunk++) {
    sums += products[chunk * params.history + slot];
  }
  tables[slot * params.history + newest] = sums.yw;
  tables[newest * params.history + slot] = sums.yw;
  firstLoop[pair] = sums.x;
  secondLoop[pair] = sums.z;
  rho[pair] = quotient(1.0, table(pair, pair, oldest).x);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) local: u32) {
  if (local == 0u) {
    halted |= u32(status[REPORT_STOP] != RUNNING);
    if (halted == 0u) {
      testStop();
    }
    pairsInUse = select(0u, state.pairs, halted == 0u);
  }
  let pairs = workgroupUniformLoad(&pairsInUse);
  if (pairs == 0u) {
    return;
  }
  let oldest = select(0u, state.next, pairs == params.history);
  for (var i = local; i < pairs; i += GROUP) {
    gather(i, pairs, oldest);
  }
  storageBarrier();
  let newest = table(pairs - 1u, pairs - 1u, oldest);
  let ratio = quotient(newest.x, newest.y);
  let gamma = select(1.0, ratio, ratio > 0.0);

  // a_j = ρ_j s_j'q, then q -= a_j y_j. secondLoop follows t'q = y'Kq.
  for (var done = 0u; done < pairs; done++) {
    workgroupBarrier();
    let j = pairs - 1u - done;
    let a = rho[j] * firstLoop[j];
    for (var i = local; i < pairs; i += GROUP) {
      let entry = table(j, i, oldest);
      secondLoop[i] -= a * entry.y;
      if (i < j) {
        firstLoop[i] -= a * entry.x;
      }
    }
  }
  for (var i = local; i < pairs; i += GROUP) {
    secondLoop[i] *= gamma;
  }

  // From r = γKq on: r += (a_j - ρ_j y_j'r) s_j. The direction is -r.
  for (var j = 0u; j < pairs; j++) {
    workgroupBarrier();
    let a = rho[j] * firstLoop[j];
    let c = a - rho[j] * secondLoop[j];
    for (var i = j + 1u + local; i < pairs; i += GROUP) {
      secondLoop[i] += c * table(j, i, oldest).x;
    }
    if (local == 0u) {
      state.coefficients[slotOf(j, oldest)] = vec2f(-c, gamma * a);
    }
  }
  if (local == 0u) {
    state.gamma = gamma;
  }
}
