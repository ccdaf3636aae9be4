/* ---- The search ----
 *
 * Goldfarb and Idnani, "A numerically stable dual method for solving strictly convex quadratic programs", Mathematical
 * Programming 27 (1983). An iteration is one `fit`, or one `project` with the step that follows it.
 */

/* A value must be this many times its noise to count. */
static const rig_real noise_margin = 4;

/* For a limit that is not held: positive if its multiplier must grow, and negative if it must fall. */
static inline rig_real excess_of(const rig_state *s, int limit) {
  const rig_real over = s->values[row_of[limit]] - end_of(s, limit, 1);
  const rig_real under = s->values[row_of[limit]] - end_of(s, limit, -1);
  if (s->side[limit] > 0) return smaller(over, 0);
  if (s->side[limit] < 0) return larger(under, 0);
  return over > 0 ? over : smaller(under, 0);
}

/* For a row's first limit; a row with two prices has a second right after it. A held one knows the value. */
static inline rig_real value_of(const rig_state *s, int limit) {
  const int row = row_of[limit], next = limit + 1;
  if (next < RIG_LIMITS && row_of[next] == row && s->role[next] == HELD) return held_value(s, next);
  return s->role[limit] == HELD ? held_value(s, limit) : s->base[row] + along(row, s->plan);
}

/* The limit that is farthest from being met, or -1. Violations within `patience` times the noise count as errors. */
static int most_violated(rig_state *s, rig_real patience) {
  int worst = -1, known = -1;
  rig_real worst_excess = 0, worst_norm = 1;
  s->plan_norm = sqrt(dot(s->plan, 0, s->plan, RIG_UNKNOWNS));
  for (int i = 0; i < RIG_LIMITS; i++) {
    const int row = row_of[i];
    if (row != known) s->values[row] = value_of(s, i);
    known = row;
    if (s->role[i] == HELD || s->role[i] == STUCK) continue;
    const rig_real excess = fabs(excess_of(s, i));
    if (excess <= 0) continue;
    if (excess <= patience * (negligible + noise_of(s, row))) {
      s->residual = larger(s->residual, excess);
    } else if (excess * worst_norm > worst_excess * norms[row]) {
      worst = i;
      worst_excess = excess;
      worst_norm = norms[row];
    }
  }
  return worst;
}

/* For a row that depends on the held ones: whether noise explains its excess. Its margin counts only where no
 * exchange of limits could bring it nearer. */
static int is_near_enough(const rig_state *s, int limit, rig_real excess, rig_real sign) {
  rig_real noise = negligible + noise_of(s, row_of[limit]), margin = margins[row_of[limit]] * s->size;
  for (int place = 0; place < s->held_count; place++) {
    const int i = s->held[place];
    excess -= sign * s->expansion[place] * residual_of(s, i);
    noise += fabs(s->expansion[place]) * noise_of(s, row_of[i]);
    const rig_real help = (rig_real)s->side[i] * sign * s->expansion[place] * norms[row_of[i]];
    if (help > 0 && square(help) > direction_errors[row_of[limit]] && !is_equality(s, i)) margin = 0;
  }
  return excess <= noise_margin * noise + margin;
}

/* Moves a limit's multiplier until its row gets there, and lets go of the limits in the way. Returns a status. */
static int take_up(rig_state *s, int limit) {
  const int was_capped = s->role[limit] == CAPPED, way = excess_of(s, limit) > 0 ? 1 : -1;
  const int side = was_capped ? -way : way;
  const rig_real sign = (rig_real)way;
  rig_real excess = fabs(excess_of(s, limit)), room = cap(s, limit);
  for (int round = 0; spend(s); round++) {
    const rig_real pivot = project(s, limit);
    if (round == 0 && pivot <= 0 && isinf(room) && is_near_enough(s, limit, excess, sign)) {
      s->role[limit] = STUCK;
      return RIG_SOLVED;
    }
    for (int i = 0; round == 0 && i < RIG_LIMITS; i++) {
      if (s->role[i] == STUCK) s->role[i] = FREE;
    }
    const rig_real full = pivot > 0 ? excess / pivot : (rig_real)INFINITY;
    rig_real distance = smaller(full, room);
    int blocking = -1;
    for (int place = 0; place < s->held_count; place++) {
      const int i = s->held[place];
      const rig_real fall = (rig_real)(s->side[i] * way) * s->expansion[place];
      const rig_real force = (rig_real)s->side[i] * s->multipliers[i];
      const rig_real left = larger(fall > 0 ? force : cap(s, i) - force, 0);
      if (left < distance * fabs(fall) && !is_equality(s, i)) {
        distance = left / fabs(fall);
        blocking = place;
      }
    }
    if (isinf(distance)) return RIG_INFEASIBLE;
    for (int place = 0; place < s->held_count; place++) {
      s->multipliers[s->held[place]] -= sign * distance * s->expansion[place];
    }
    s->multipliers[limit] += sign * distance;
    if (pivot > 0) add(s->direction, 0, -sign * distance, s->plan, RIG_UNKNOWNS);
    if (blocking < 0) {
      if (full <= room) hold(s, limit, side, pivot);
      else if (was_capped) set_free(s, limit);
      else set_capped(s, limit, side);
      return RIG_SOLVED;
    }
    excess -= distance * pivot;
    room -= distance;
    release(s, blocking, (rig_real)(s->side[s->held[blocking]] * way) * s->expansion[blocking] < 0);
  }
  if (was_capped) set_capped(s, limit, side);
  return RIG_ITERATION_LIMIT;
}

/* Releases the held limits whose multipliers have the wrong sign, or pass their caps. Returns whether there were
 * any. */
static int release_inadmissible(rig_state *s) {
  const int count = s->held_count;
  for (int place = count - 1; place >= 0; place--) {
    const int i = s->held[place];
    const rig_real force = (rig_real)s->side[i] * s->multipliers[i];
    if (force > cap(s, i) || (force < 0 && !is_equality(s, i))) release(s, place, force > 0);
  }
  return s->held_count < count;
}

/* How the first inputs respond, while the held limits stay, to errors in those and in the origin. */
static void find_sensitivities(rig_state *s) {
  s->sensitivity = 0;
  s->give = 0;
  for (int c = 0; c < RIG_INPUTS; c++) {
    if (s->role[c] == HELD) continue;
    s->give = larger(s->give, sqrt(project(s, c)));
    s->sensitivity = larger(s->sensitivity, sqrt(dot(s->expansion, 0, s->expansion, s->held_count)));
  }
}

/* For a limit that is not held: how far the plan would move if noise hid a violation. Far, where its row barely
 * responds. */
static rig_real hidden_move(const rig_state *s, int limit) {
  const int row = row_of[limit];
  const rig_real inside = smaller(end_of(s, limit, 1) - s->values[row], s->values[row] - end_of(s, limit, -1));
  const rig_real excess = noise_of(s, row) - (s->role[limit] == CAPPED ? -inside : inside);
  if (excess <= 0 || s->role[limit] == STUCK || square(norms[row]) <= direction_errors[row]) return 0;
  return smaller(excess / (square(norms[row]) + softness(s, limit)), cap(s, limit)) * norms[row];
}

/* The plan is the exact optimum of a problem whose origin and limits are slightly off. An error in the origin moves the
 * plan by no more than itself, whichever limits should be held. The relaxed form takes the held ones as right. */
static int is_accurate(rig_state *s) {
  rig_real in_origin = 0, in_responses = 0, noise = 0, hidden = 0;
  if (s->sensitivity < 0) find_sensitivities(s);
  for (int j = 0; j < RIG_PARAMETERS; j++) in_origin += square(origin_errors[j] * s->parameters[j]);
  for (int i = 0; i < RIG_LIMITS; i++) {
    if (s->role[i] != HELD) hidden = larger(hidden, hidden_move(s, i));
    if (s->side[i] == 0 && i >= RIG_INPUTS) continue;
    in_origin += square(epsilon * norms[row_of[i]] * s->multipliers[i]);
    in_responses += square(response_errors[row_of[i]] * s->multipliers[i]);
    noise = larger(noise, noise_of(s, row_of[i]));
  }
  const rig_real in_plan = sqrt(in_origin) + hidden;
  const rig_real in_limits = s->residual + noise + sqrt(in_responses);
  for (int c = 0; c < RIG_INPUTS; c++) {
    const int row = row_of[c];
    const rig_real size = larger(1, fabs(s->base[row] + along(row, s->plan)));
    const rig_real error = (s->is_relaxed ? s->give : norms[row]) * in_plan + (1 + s->sensitivity) * in_limits;
    if (!(error <= (s->is_relaxed ? relaxed_tolerance : tolerance) * size)) return 0;
  }
  return isfinite(s->plan_norm);
}

/* It ends only where a fresh fit meets the optimality conditions as it stands: the held rows are on their limits, their
 * multipliers are admissible, and no other limit is violated. */
static int search(rig_state *s) {
  rig_real patience = 1;
  while (spend(s)) {
    int is_fresh = 1;
    fit(s);
    if (release_inadmissible(s)) continue;
    for (int limit = most_violated(s, patience); limit >= 0; limit = most_violated(s, patience)) {
      const int status = take_up(s, limit);
      if (status != RIG_SOLVED) return status;
      if (s->role[limit] != STUCK) is_fresh = 0;
    }
    if (is_fresh) return is_accurate(s) ? RIG_SOLVED : RIG_STALLED;
    /* Rounding can make a limit come and go for ever. What is let pass counts as an error. */
    patience *= 2;
  }
  return RIG_ITERATION_LIMIT;
}
