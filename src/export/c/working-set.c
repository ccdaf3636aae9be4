/* ---- The working set ----
 *
 * With D the held limits' directions, `factor` is the lower triangular L with LL' = DD' + softness, row after row
 * and with its diagonal inverted. It only proposes corrections: residuals and pivots come from D itself, which keeps
 * the digits that DD' loses (Bjorck, "Stability analysis of the method of seminormal equations", Linear Algebra
 * Appl. 88, 1987).
 */

/* A limit's role. A capped one has its largest multiplier. A stuck one cannot move, and is near enough. */
enum { FREE, HELD, CAPPED, STUCK };

/* The most passes of iterative refinement. */
#define PASSES GENERATED
#define UPDATES_A_FACTORISATION GENERATED

static int triangle(int rows) { return rows * (rows + 1) / 2; }

static int in_form(const rig_state *s, int limit) { return FORMS > 1 ? s->is_relaxed * RIG_LIMITS + limit : limit; }

static rig_real softness(const rig_state *s, int limit) { return softnesses[in_form(s, limit)]; }

static rig_real cap(const rig_state *s, int limit) { return caps[in_form(s, limit)]; }

static rig_real end_of(const rig_state *s, int limit, int side) {
  return side > 0 ? uppers[in_form(s, limit)] : lowers[in_form(s, limit)];
}

/* Its multiplier may have either sign. */
static int is_equality(const rig_state *s, int limit) {
  return end_of(s, limit, -1) >= end_of(s, limit, 1) && isinf(cap(s, limit));
}

static inline rig_real along(int row, const rig_real *vector) {
  return dot(directions, 4 * starts[row], vector, 4 * (starts[row + 1] - starts[row]));
}

static inline void push(int row, rig_real force, rig_real *vector) {
  add(directions, 4 * starts[row], -force, vector, 4 * (starts[row + 1] - starts[row]));
}

/* What rounding and the tables' errors can do to a row's value. */
static rig_real noise_of(const rig_state *s, int row) {
  return epsilon * norms[row] * s->plan_norm + base_errors[row] * s->size;
}

/* Where a held limit's multiplier puts its row, and how far the row is from there. */
static inline rig_real held_value(const rig_state *s, int limit) {
  return end_of(s, limit, s->side[limit]) + softness(s, limit) * s->multipliers[limit];
}

static inline rig_real residual_of(const rig_state *s, int limit) {
  return s->base[row_of[limit]] + along(row_of[limit], s->plan) - held_value(s, limit);
}

/* Takes one of the step's iterations, if there is one left. */
static int spend(rig_state *s) {
  if (s->iterations >= RIG_MAX_ITERATIONS) return 0;
  s->iterations++;
  return 1;
}

/* Replaces `work` by inv(L) work. */
static void solve_forwards(rig_state *s) {
  for (int i = 0, start = 0; i < s->held_count; i++, start += i) {
    s->work[i] = (s->work[i] - dot(s->factor, start, s->work, i)) * s->factor[start + i];
  }
}

/* Replaces `work` by inv(L') work. */
static void solve_backwards(rig_state *s) {
  for (int i = s->held_count - 1, start = triangle(i); i >= 0; start -= i, i--) {
    s->work[i] *= s->factor[start + i];
    add(s->factor, start, -s->work[i], s->work, i);
  }
}

/* Splits a limit's direction into `expansion` times the held ones, and `direction`. Prepares the next row of L.
 * Returns the pivot: how far its row gives way to a unit force while the held ones stay. Zero if errors could
 * explain it. */
static rig_real project(rig_state *s, int limit) {
  const int row = row_of[limit], count = s->held_count, next = triangle(count);
  rig_real pivot = square(norms[row]) + softness(s, limit), least = direction_errors[row];
  for (int j = 0; j < RIG_UNKNOWNS; j++) s->direction[j] = 0;
  push(row, -1, s->direction);
  for (int i = 0; i < count; i++) {
    s->expansion[i] = 0;
    s->factor[next + i] = 0;
  }
  for (int pass = 0; pass < PASSES && count > 0; pass++) {
    rig_real terms = pivot;
    for (int i = 0; i < count; i++) {
      s->work[i] = along(row_of[s->held[i]], s->direction) - softness(s, s->held[i]) * s->expansion[i];
    }
    solve_forwards(s);
    for (int i = 0; i < count; i++) s->factor[next + i] += s->work[i];
    solve_backwards(s);
    pivot = softness(s, limit);
    least = direction_errors[row];
    for (int i = 0; i < count; i++) {
      const rig_real share = s->expansion[i] + s->work[i];
      push(row_of[s->held[i]], s->work[i], s->direction);
      s->expansion[i] = share;
      terms += square(s->work[i] * norms[row_of[s->held[i]]]);
      pivot += square(share) * softness(s, s->held[i]);
      least += square(share) * direction_errors[row_of[s->held[i]]];
    }
    pivot += dot(s->direction, 0, s->direction, RIG_UNKNOWNS);
    if (pivot >= cancellation * terms) break;
  }
  return (pivot > least || softness(s, limit) > 0) && count < RIG_MOST_HELD ? pivot : 0;
}

/* Holds the limit that was last projected. */
static void hold(rig_state *s, int limit, int side, rig_real pivot) {
  if (s->held_count == 0) s->updates = 0;
  s->factor[triangle(s->held_count) + s->held_count] = 1 / sqrt(pivot);
  s->held[s->held_count++] = limit;
  s->role[limit] = HELD;
  s->side[limit] = side;
  s->sensitivity = -1;
}

static void set_free(rig_state *s, int limit) {
  s->role[limit] = FREE;
  s->side[limit] = 0;
  s->multipliers[limit] = 0;
}

static void set_capped(rig_state *s, int limit, int side) {
  s->role[limit] = CAPPED;
  s->side[limit] = side;
  s->multipliers[limit] = (rig_real)side * cap(s, limit);
}

/* Frees the held limit in this place, or caps it. Givens rotations, with their cosines in `work`, restore the
 * triangle. */
static void release(rig_state *s, int place, int to_cap) {
  const int limit = s->held[place];
  if (to_cap) set_capped(s, limit, s->side[limit]);
  else set_free(s, limit);
  s->held_count--;
  for (int i = place; i < s->held_count; i++) {
    const int to = triangle(i), from = to + i + 1;
    const rig_real diagonal = 1 / s->factor[from + i + 1];
    rig_real carried = s->factor[from + place];
    for (int j = 0; j < place; j++) s->factor[to + j] = s->factor[from + j];
    for (int j = place; j < i; j++) {
      const rig_real entry = s->factor[from + j + 1];
      s->factor[to + j] = s->work[j] * carried + s->sines[j] * entry;
      carried = s->work[j] * entry - s->sines[j] * carried;
    }
    const rig_real inverse = 1 / sqrt(carried * carried + diagonal * diagonal);
    s->factor[to + i] = inverse;
    s->work[i] = carried * inverse;
    s->sines[i] = diagonal * inverse;
    s->held[i] = s->held[i + 1];
  }
  s->updates++;
  s->sensitivity = -1;
}

static void release_all(rig_state *s) {
  for (int i = 0; i < RIG_LIMITS; i++) set_free(s, i);
  s->held_count = 0;
  s->updates = 0;
  s->sensitivity = -1;
}

/* Finds the plan afresh, as origin - D' multipliers, with the multipliers that put the held rows on their limits. */
static void fit(rig_state *s) {
  for (int j = 0; j < RIG_UNKNOWNS; j++) s->plan[j] = s->origin[j];
  for (int i = 0; i < RIG_LIMITS; i++) {
    if (s->role[i] == CAPPED) push(row_of[i], s->multipliers[i], s->plan);
    else s->multipliers[i] = 0;
    if (s->role[i] == STUCK) s->role[i] = FREE;
  }
  for (int pass = 0;; pass++) {
    int is_met = pass > 0;
    s->plan_norm = sqrt(dot(s->plan, 0, s->plan, RIG_UNKNOWNS));
    s->residual = 0;
    for (int i = 0; i < s->held_count; i++) {
      s->work[i] = residual_of(s, s->held[i]);
      s->residual = larger(s->residual, fabs(s->work[i]));
      if (is_met && fabs(s->work[i]) > negligible + noise_of(s, row_of[s->held[i]])) is_met = 0;
    }
    if (is_met || s->held_count == 0 || pass == PASSES) return;
    solve_forwards(s);
    solve_backwards(s);
    for (int i = 0; i < s->held_count; i++) {
      s->multipliers[s->held[i]] += s->work[i];
      push(row_of[s->held[i]], s->work[i], s->plan);
    }
  }
}

/* Makes each limit active on the side that `sides` gives for it, or with `shifts` for the same limit a step later. */
static void adopt(rig_state *s, const int *sides, int shifts) {
  for (int place = s->held_count - 1; place >= 0; place--) {
    const int i = s->held[place];
    if (sides[shifts ? later[i] : i] == 0) release(s, place, 0);
  }
  for (int i = 0; i < RIG_LIMITS; i++) {
    const int side = sides[shifts ? later[i] : i];
    if (side == 0 || isinf(end_of(s, i, side))) {
      if (s->role[i] != HELD) set_free(s, i);
    } else if (s->role[i] == HELD) {
      s->side[i] = side;
    } else if (s->role[i] == CAPPED) {
      set_capped(s, i, side);
    } else if (spend(s)) {
      const rig_real pivot = project(s, i);
      if (pivot > 0) hold(s, i, side, pivot);
    }
  }
}

/* The warm start. In a transient the active limits come a step closer with each sample, and at rest they stay. The
 * guess is whichever would have been nearer the last time. */
static void guess(rig_state *s) {
  int lead = 0;
  for (int i = 0; i < RIG_LIMITS; i++) {
    lead += (s->side[i] != s->last_side[i]) - (s->side[i] != s->last_side[later[i]]);
  }
  for (int i = 0; i < RIG_LIMITS; i++) s->last_side[i] = s->side[i];
  /* By now a new factor costs little beside the updates, and it clears their rounding. */
  const int is_worn = s->updates > UPDATES_A_FACTORISATION * RIG_MOST_HELD;
  if (is_worn) release_all(s);
  if (is_worn || lead > 0) adopt(s, s->last_side, lead > 0);
}

/* Changes between the problem and its relaxed form. Each starts from the limits that it last ended with. */
static void switch_form(rig_state *s) {
  for (int i = 0; i < RIG_LIMITS; i++) {
    s->last_side[i] = s->other_side[i];
    s->other_side[i] = s->side[i];
  }
  s->is_relaxed = !s->is_relaxed;
  release_all(s);
  adopt(s, s->last_side, 0);
}
