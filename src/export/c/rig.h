/* A predictive controller, written by webdeepc export. C99; it needs only libm.
 *
 * Call rig_reset once, and then rig_step at every sample. All values are in the units of the record.
 * CHANNEL_NAMES
 */
#ifndef RIG_CONTROLLER_H
#define RIG_CONTROLLER_H

#define RIG_INPUTS GENERATED
#define RIG_DISTURBANCES GENERATED
#define RIG_OUTPUTS GENERATED
/* Samples in the past window; 1 for state data. */
#define RIG_PAST GENERATED
#define RIG_HORIZON GENERATED

/* The most iterations of a step. Define it when you compile rig.c to trade answers for time. */
#ifndef RIG_MAX_ITERATIONS
#define RIG_MAX_ITERATIONS GENERATED
#endif

/* What rig_step returns. Whatever it is, the input is finite and within its bounds. */
enum {
  RIG_SOLVED,          /* The input has passed the check of the optimality conditions. */
  RIG_INFEASIBLE,      /* No plan meets all limits. The input is that of the plan which passes them least. */
  RIG_ITERATION_LIMIT, /* The input is where the search stood. The next step goes on from there. */
  RIG_BAD_SAMPLE,      /* The sample or the last reset was refused. The last input is repeated, and nothing changes. */
  RIG_STALLED          /* The input could not be verified: rounding is too large, or the window contradicts the data. */
};

typedef double rig_real;

/* Sizes within rig_state. */
#define RIG_CHANNELS (RIG_INPUTS + RIG_DISTURBANCES + RIG_OUTPUTS)
#define RIG_PARAMETERS GENERATED
#define RIG_ROWS GENERATED
#define RIG_CHECKS GENERATED
#define RIG_UNKNOWNS GENERATED
#define RIG_LIMITS GENERATED
#define RIG_MOST_HELD GENERATED
#define RIG_ESTIMATES GENERATED

/* All that a controller remembers, and its work space. It holds no pointers. Only `iterations` is yours to read. */
typedef struct {
  rig_real samples[(RIG_PAST + 1) * RIG_CHANNELS]; /* the window, and room for the next sample */
  rig_real last_input[RIG_INPUTS];

  rig_real load[RIG_OUTPUTS];
  rig_real predicted[RIG_OUTPUTS];
  rig_real recent[RIG_OUTPUTS]; /* the mean square of the recent one-step errors */
  rig_real covariance[RIG_ESTIMATES * RIG_ESTIMATES];
  rig_real moved[RIG_ESTIMATES]; /* by state of the filter: its correction in this update, */
  rig_real slopes[RIG_ESTIMATES]; /* and its slope in */
  rig_real cross[RIG_ESTIMATES];  /* and covariance with the output at hand */

  rig_real parameters[RIG_PARAMETERS];
  rig_real base[RIG_ROWS + RIG_CHECKS];
  rig_real values[RIG_ROWS];
  rig_real origin[RIG_UNKNOWNS];
  rig_real plan[RIG_UNKNOWNS];
  rig_real direction[RIG_UNKNOWNS];
  rig_real multipliers[RIG_LIMITS];
  rig_real factor[RIG_MOST_HELD * (RIG_MOST_HELD + 3) / 2];
  rig_real expansion[RIG_MOST_HELD];
  rig_real work[RIG_MOST_HELD];
  rig_real sines[RIG_MOST_HELD];
  rig_real size;        /* the largest parameter */
  rig_real plan_norm;
  rig_real residual;    /* the most by which a limit is missed */
  rig_real sensitivity; /* of the first inputs to the held limits; negative until it is found */
  rig_real give;        /* and to the origin */

  int iterations; /* of the last step */
  int is_ready;
  int continues; /* whether the next sample follows the window */
  int estimates;
  int entries[RIG_ESTIMATES]; /* where each estimate stands in `samples` */
  int rejected[RIG_OUTPUTS];   /* readings in a row that were outside the gate */
  int held_count;
  int updates;   /* of the factor, since it was last empty */
  int is_relaxed;
  int held[RIG_MOST_HELD];
  int role[RIG_LIMITS];
  int side[RIG_LIMITS];       /* 1 if active at the upper end, -1 at the lower, else 0 */
  int last_side[RIG_LIMITS];  /* a step before */
  int other_side[RIG_LIMITS]; /* where the search last ended with `is_relaxed` the other way */
} rig_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Starts afresh from RIG_PAST rows of each signal, oldest first. Row k holds an input and the output that was measured
 * as that input began. `d` is NULL where there are no disturbances. For state data, any of the three may be NULL. */
void rig_reset(rig_state *state, const rig_real *u, const rig_real *d, const rig_real *y);

/* Takes the newest row, and writes the input for the next. A NaN in `d` or `y` is a missing reading. `setpoint` has one
 * value an output, or is NULL for the problem's reference. `input` may be the same array as `u`.
 * For state data, `y` is the state, and `u` the input last applied, or NULL for the one last returned. */
int rig_step(rig_state *state, const rig_real *u, const rig_real *d, const rig_real *y, const rig_real *setpoint,
             rig_real *input);

/* sizeof(rig_state), for callers in other languages. */
int rig_state_bytes(void);

/* In rig_selftest.c. Replays stored samples in `state`, and returns the number of wrong steps. Reset afterwards. */
int rig_selftest(rig_state *state);

#ifdef __cplusplus
}
#endif

#endif
