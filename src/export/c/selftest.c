/* Written by webdeepc export. It shows that rig.c gives the right inputs with your compiler, on your board.
 * Call rig_selftest, or compile with -DRIG_SELFTEST_MAIN for a program whose exit status is 0 if all is well. */
#include "rig.h"

#include <math.h>

#define STEPS GENERATED

static const rig_real first_u[RIG_PAST * RIG_INPUTS] = GENERATED;
static const rig_real first_d[] = GENERATED;
static const rig_real first_y[RIG_PAST * RIG_OUTPUTS] = GENERATED;

/* A row for each step: u, d, y, the setpoint (NAN for the problem's reference), and the input to expect. */
#define WIDTH (RIG_CHANNELS + RIG_OUTPUTS + RIG_INPUTS)
static const rig_real steps[STEPS * WIDTH] = GENERATED;
/* The status to expect, or -1 where rounding decides it. */
static const signed char statuses[STEPS] = GENERATED;
/* The error allowed in a solved step is `tolerance` times the input's size in the record, or times its distance from
 * `centre` if that is larger. */
static const rig_real tolerance = GENERATED;
static const rig_real centre[RIG_INPUTS] = GENERATED;
static const rig_real scale[RIG_INPUTS] = GENERATED;

int rig_selftest(rig_state *state) {
  int wrong = 0;
  rig_reset(state, first_u, first_d, first_y);
  for (int k = 0; k < STEPS; k++) {
    const rig_real *u = &steps[k * WIDTH], *d = u + RIG_INPUTS, *y = d + RIG_DISTURBANCES;
    const rig_real *setpoint = y + RIG_OUTPUTS, *expected = setpoint + RIG_OUTPUTS;
    rig_real input[RIG_INPUTS];
    const int status = rig_step(state, u, d, y, isnan(setpoint[0]) ? 0 : setpoint, input);
    int is_right = statuses[k] < 0 || status == statuses[k];
    for (int c = 0; c < RIG_INPUTS && statuses[k] == RIG_SOLVED; c++) {
      const rig_real distance = fabs(expected[c] - centre[c]);
      if (!(fabs(input[c] - expected[c]) <= tolerance * (distance > scale[c] ? distance : scale[c]))) is_right = 0;
    }
    wrong += !is_right;
  }
  return wrong;
}

#ifdef RIG_SELFTEST_MAIN
int main(void) {
  static rig_state state;
  return rig_selftest(&state) != 0;
}
#endif
