/* ---- The estimator ----
 *
 * A Kalman filter. It has no states while every reading in the window was believed. Otherwise they are the loads, and
 * then the estimated readings, oldest first. The loads' variances are stored less their steady ones.
 */

/* A change that lasts is believed after MOST_REJECTED readings. Recent errors widen the gate. */
static int believes(rig_state *s, int output, rig_real error, rig_real variance) {
  if (isnan(error)) return 0;
  if (outlier_threshold <= 0) return 1;
  if (fabs(error) <= outlier_threshold * larger(sqrt(variance), recent_share * sqrt(s->recent[output]))) {
    s->rejected[output] = 0;
  } else if (s->rejected[output] < MOST_REJECTED) {
    s->rejected[output]++;
    return 0;
  }
  s->recent[output] += (error * error - s->recent[output]) / recent_count;
  return 1;
}

/* Fills `cross`, and gives the variance that the states add to a prediction. It scales them down to `most`. */
static rig_real propagate(rig_state *s, rig_real most) {
  rig_real variance = 0;
  for (int i = 0; i < s->estimates; i++) {
    s->cross[i] = 0;
    for (int j = 0; j < s->estimates; j++) s->cross[i] += s->covariance[i * RIG_ESTIMATES + j] * s->slopes[j];
    variance += s->slopes[i] * s->cross[i];
  }
  if (variance <= most) return larger(variance, 0);
  for (int i = 0; i < s->estimates; i++) {
    s->cross[i] *= most / variance;
    for (int j = 0; j < s->estimates; j++) s->covariance[i * RIG_ESTIMATES + j] *= most / variance;
  }
  return most;
}

static void correct(rig_state *s, rig_real error, rig_real variance) {
  for (int i = 0; i < s->estimates; i++) {
    const rig_real gain = s->cross[i] / variance;
    if (i < LOADS) s->load[i] = clamp(s->load[i] + gain * error, -largest, largest);
    else s->samples[s->entries[i]] = clamp(s->samples[s->entries[i]] + gain * error, -largest, largest);
    s->moved[i] += gain * error;
    for (int j = 0; j <= i; j++) {
      s->covariance[i * RIG_ESTIMATES + j] -= gain * s->cross[j];
      s->covariance[j * RIG_ESTIMATES + i] = s->covariance[i * RIG_ESTIMATES + j];
    }
  }
}

static void open_loads(rig_state *s) {
  s->estimates = LOADS;
  for (int i = 0; i < LOADS; i++) s->cross[i] = 0;
  for (int i = 0; i < LOADS * RIG_ESTIMATES; i++) s->covariance[i] = 0;
}

static void open_estimate(rig_state *s, int entry, rig_real variance) {
  const int last = s->estimates++;
  s->entries[last] = entry;
  s->moved[last] = 0;
  s->cross[last] = variance;
  for (int i = 0; i <= last; i++) {
    s->covariance[last * RIG_ESTIMATES + i] = s->cross[i];
    s->covariance[i * RIG_ESTIMATES + last] = s->cross[i];
  }
}

/* The oldest estimates stay as they are from now on. */
static void close_estimates(rig_state *s, int count) {
  const int left = s->estimates - count > LOADS ? s->estimates - count : 0;
  for (int i = 0; i < left; i++) {
    const int from = i < LOADS ? i : i + count;
    s->entries[i] = s->entries[from];
    s->moved[i] = s->moved[from];
    for (int j = 0; j < left; j++) {
      s->covariance[i * RIG_ESTIMATES + j] = s->covariance[from * RIG_ESTIMATES + (j < LOADS ? j : j + count)];
    }
  }
  s->estimates = left;
}

static void estimate_output(rig_state *s, int c) {
  const int newest = WINDOW + FIRST_OUTPUT;
  const rig_real noise = model_variances[c];
  if (s->estimates == RIG_ESTIMATES) close_estimates(s, 1);
  rig_real expected = s->predicted[c] + s->load[c];
  for (int i = 0; i < s->estimates; i++) {
    if (i < LOADS) {
      s->slopes[i] = (rig_real)(i == c);
    } else {
      s->slopes[i] = s->entries[i] < newest ? model_slopes[c * newest + s->entries[i]] : 0;
      expected += s->slopes[i] * s->moved[i];
    }
  }
  const rig_real variance = noise + propagate(s, most_variance * noise);
  const rig_real error = s->samples[newest + c] - expected;
  const int is_believed = believes(s, c, error, variance);
  if (!is_believed && s->estimates == 0) open_loads(s);
  if (c < LOADS && s->estimates > 0) {
    s->cross[c] += integral_gain * noise;
    s->covariance[c * RIG_ESTIMATES + c] += integral_gain * integral_gain * noise;
  } else if (is_believed) {
    s->load[c] += integral_gain * (noise / variance) * error;
  }
  if (is_believed) {
    correct(s, error, variance);
  } else {
    s->samples[newest + c] = clamp(expected, -largest, largest);
    open_estimate(s, newest + c, variance);
  }
}

/* Puts estimates in place of the newest sample's missing and rejected outputs. The window then moves on by one
 * sample. */
static void estimate(rig_state *s) {
  const int newest = WINDOW + FIRST_OUTPUT;
  int leaving = 0;
  for (int c = 0; c < RIG_OUTPUTS; c++) {
    s->predicted[c] = model_constants[c] + dot(model_slopes, c * newest, s->samples, newest);
  }
  for (int i = 0; i < s->estimates; i++) s->moved[i] = 0;
  for (int c = 0; c < RIG_OUTPUTS; c++) estimate_output(s, c);
  for (int i = LOADS; i < s->estimates; i++) {
    s->entries[i] -= RIG_CHANNELS;
    if (s->entries[i] < 0) leaving++;
  }
  if (leaving > 0) close_estimates(s, leaving);
}
