/* A predictive controller, written by webdeepc export. rig.h tells how to call it.
 * It uses no heap, no recursion and no global state. The tables come first, and then the code. */
#include "rig.h"

#include <limits.h>
#include <math.h>

#if INT_MAX < 2147483647
#error "The controller needs an int of 32 bits."
#endif
#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "The controller relies on NaN and infinity. Compile it without -ffast-math."
#endif

#include "tables.c"

#include "vectors.c"

#include "estimator.c"

#include "working-set.c"

#include "search.c"

/* ---- A step ---- */

static rig_real scaled(int channel, rig_real value) { return (value - centre[channel]) / scale[channel]; }

static int is_usable(rig_real value) { return fabs(value) <= largest; }

/* The scaled entry of a channel in one row of the caller's arrays. NAN where its array is NULL. */
static rig_real reading(const rig_real *u, const rig_real *d, const rig_real *y, int row, int c) {
  if (c < RIG_INPUTS) return u ? scaled(c, u[row * RIG_INPUTS + c]) : (rig_real)NAN;
  if (c < FIRST_OUTPUT) return d ? scaled(c, d[row * RIG_DISTURBANCES + c - RIG_INPUTS]) : (rig_real)NAN;
  return y ? scaled(c, y[row * RIG_OUTPUTS + c - FIRST_OUTPUT]) : (rig_real)NAN;
}

void rig_reset(rig_state *s, const rig_real *u, const rig_real *d, const rig_real *y) {
  s->is_ready = 1;
  for (int i = 0; i < WINDOW; i++) {
    s->samples[i] = reading(u, d, y, i / RIG_CHANNELS, i % RIG_CHANNELS);
    if (is_usable(s->samples[i])) continue;
    if (IS_STATE_DATA) s->samples[i] = unmeasured[i % RIG_CHANNELS];
    else s->is_ready = 0;
  }
  for (int c = 0; c < RIG_INPUTS; c++) {
    const int is_given = u && is_usable(reading(u, d, y, RIG_PAST - 1, c));
    s->last_input[c] = is_given ? u[(RIG_PAST - 1) * RIG_INPUTS + c] : 0;
  }
  for (int c = 0; c < RIG_OUTPUTS; c++) {
    s->load[c] = 0;
    s->recent[c] = 0;
    s->rejected[c] = 0;
  }
  for (int i = 0; i < RIG_LIMITS; i++) {
    s->last_side[i] = 0;
    s->other_side[i] = 0;
  }
  s->continues = !IS_STATE_DATA;
  s->iterations = 0;
  s->estimates = 0;
  s->is_relaxed = 0;
  release_all(s);
}

/* Writes the sample behind the window, and the setpoint among the parameters. Returns whether they can be used. */
static int read_sample(rig_state *s, const rig_real *u, const rig_real *d, const rig_real *y,
                       const rig_real *setpoint) {
  for (int c = 0; c < RIG_CHANNELS; c++) {
    rig_real value = reading(u, d, y, 0, c);
    const int is_estimated = isnan(value) && c >= FIRST_OUTPUT && s->continues;
    if (isnan(value) && c >= RIG_INPUTS && !is_estimated) value = s->samples[WINDOW - RIG_CHANNELS + c];
    if (!is_estimated && !is_usable(value)) return 0;
    s->samples[WINDOW + c] = value;
  }
  for (int c = 0; c < RIG_OUTPUTS; c++) {
    s->parameters[WINDOW + c] = setpoint ? scaled(FIRST_OUTPUT + c, setpoint[c]) : 0;
    if (!is_usable(s->parameters[WINDOW + c])) return 0;
  }
  s->parameters[WINDOW + RIG_OUTPUTS] = (rig_real)(!setpoint);
  return 1;
}

static void advance_window(rig_state *s) {
  /* With state data, the sample's input is the one that led to its state. */
  for (int c = 0; IS_STATE_DATA && c < RIG_INPUTS; c++) s->samples[c] = s->samples[WINDOW + c];
  if (s->continues) estimate(s);
  s->continues = 1;
  for (int i = 0; i < WINDOW; i++) s->samples[i] = s->samples[i + RIG_CHANNELS];
}

static void apply_gains(rig_state *s) {
  const int constant = WINDOW + RIG_OUTPUTS + 1, width = RIG_ROWS + RIG_CHECKS;
  for (int j = 0; j < WINDOW; j++) s->parameters[j] = s->samples[j];
  s->parameters[constant] = 1;
  for (int j = constant + 1; j < RIG_PARAMETERS; j++) s->parameters[j] = s->load[j - constant - 1];
  s->size = 0;
  for (int row = 0; row < width; row++) s->base[row] = 0;
  for (int j = 0; j < RIG_PARAMETERS; j++) {
    add(gains, j * width, s->parameters[j], s->base, width);
    s->size = larger(s->size, fabs(s->parameters[j]));
  }
  for (int j = 0; j < RIG_UNKNOWNS; j++) s->origin[j] = 0;
  for (int j = 0; j < ORIGINS; j++) {
    s->origin[j] = s->base[j];
    s->base[j] = 0;
  }
}

static int fits_data(const rig_state *s) {
  for (int row = RIG_ROWS; row < RIG_ROWS + RIG_CHECKS; row++) {
    if (!(fabs(s->base[row]) <= base_errors[row] * s->size)) return 0;
  }
  return 1;
}

/* The nearest value whose change, as floating point subtracts it, is allowed. The bounds on the input itself come
 * first. */
static rig_real within_bounds(int c, rig_real wanted, rig_real previous) {
  rig_real value = clamp(wanted, previous + change_min[c], previous + change_max[c]);
  const rig_real rounding = change_min[c] < change_max[c] ? epsilon * larger(fabs(value), fabs(previous)) : 0;
  if (value - previous > change_max[c]) value -= rounding;
  else if (value - previous < change_min[c]) value += rounding;
  return clamp(value, input_min[c], input_max[c]);
}

static rig_real planned_input(const rig_state *s, int c) {
  if (s->role[c] == HELD) return s->side[c] > 0 ? input_max[c] : input_min[c];
  return centre[c] + scale[c] * (s->base[row_of[c]] + along(row_of[c], s->plan));
}

int rig_step(rig_state *s, const rig_real *u, const rig_real *d, const rig_real *y, const rig_real *setpoint,
             rig_real *input) {
  if (IS_STATE_DATA && !s->is_ready) rig_reset(s, 0, 0, 0);
  if (IS_STATE_DATA && !u) u = s->last_input;
  s->iterations = 0;
  if (!s->is_ready || !read_sample(s, u, d, y, setpoint)) {
    for (int c = 0; c < RIG_INPUTS; c++) input[c] = clamp(s->last_input[c], input_min[c], input_max[c]);
    return RIG_BAD_SAMPLE;
  }
  advance_window(s);
  apply_gains(s);
  for (int j = 0; j < RIG_UNKNOWNS; j++) s->plan[j] = s->origin[j];

  if (s->is_relaxed) switch_form(s);
  else guess(s);
  int status = search(s), has_plan = status != RIG_INFEASIBLE;
  if (FORMS > 1 && !has_plan) {
    switch_form(s);
    status = search(s);
    has_plan = status != RIG_INFEASIBLE;
    if (status == RIG_SOLVED) status = RIG_INFEASIBLE;
  }

  /* There is no plan where the bounds on the inputs and on their changes contradict each other. */
  for (int c = 0; c < RIG_INPUTS; c++) {
    const rig_real wanted = has_plan ? planned_input(s, c) : u[c];
    if (!isfinite(wanted)) status = RIG_STALLED;
    s->last_input[c] = within_bounds(c, isfinite(wanted) ? wanted : u[c], u[c]);
    input[c] = s->last_input[c];
  }
  if (status == RIG_STALLED) release_all(s);
  return fits_data(s) ? status : RIG_STALLED;
}

int rig_state_bytes(void) { return (int)sizeof(rig_state); }
