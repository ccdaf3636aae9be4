/* ---- The problem ----
 *
 * Signals are scaled to (value - centre) / scale, so that the record's have a size of about one. A step minimises
 * |plan - origin|^2 / 2 with limits on some rows of the trajectory, where
 *
 *   row = base + direction . plan
 *
 * and `origin` and `base` are linear in the parameters: the window, the setpoint, 1 if the problem's reference
 * applies in its place, a constant 1, and the loads.
 */

#define IS_STATE_DATA GENERATED
#define WINDOW (RIG_PAST * RIG_CHANNELS)
#define FIRST_OUTPUT (RIG_INPUTS + RIG_DISTURBANCES)

/* By channel: the inputs, the disturbances, and the outputs. */
static const rig_real centre[RIG_CHANNELS] = GENERATED;
static const rig_real scale[RIG_CHANNELS] = GENERATED;
/* Scaled: what stands for a reading of state data before there is one. NAN where nothing does. */
static const rig_real unmeasured[RIG_CHANNELS] = GENERATED;

/* The hard bounds on the next input and on its change, in the user's units. */
static const rig_real input_min[RIG_INPUTS] = GENERATED;
static const rig_real input_max[RIG_INPUTS] = GENERATED;
static const rig_real change_min[RIG_INPUTS] = GENERATED;
static const rig_real change_max[RIG_INPUTS] = GENERATED;

/* A row for each parameter. Its first ORIGINS entries add to `origin`, and the others to `base`. The last RIG_CHECKS
 * entries of `base` stay near zero while the window is one that the data allows. */
#define ORIGINS GENERATED
static const rig_real gains[RIG_PARAMETERS * (RIG_ROWS + RIG_CHECKS)] = GENERATED;

/* The rows' directions, in groups of four entries and without their trailing zeros; each one's first group; and
 * their norms. */
static const rig_real directions[] = GENERATED;
static const int starts[RIG_ROWS + 1] = GENERATED;
static const rig_real norms[RIG_ROWS] = GENERATED;

/* A limit pushes its row back towards [lower, upper] with a multiplier of at most `cap`, and lets it pass by `softness`
 * times the multiplier. So a linear price is a cap, a quadratic price is a softness, and a hard limit has neither. The
 * first RIG_INPUTS limits are the bounds on the next input. */
static const int row_of[RIG_LIMITS] = GENERATED;
/* An infeasible step solves a relaxed form, with a high price on the hard limits that it may pass. Where there is
 * one, its entries follow the problem's own in these four tables. */
#define FORMS GENERATED
static const rig_real lowers[FORMS * RIG_LIMITS] = GENERATED;
static const rig_real uppers[FORMS * RIG_LIMITS] = GENERATED;
static const rig_real caps[FORMS * RIG_LIMITS] = GENERATED;
static const rig_real softnesses[FORMS * RIG_LIMITS] = GENERATED;
/* The same limit one step later in the plan, or itself. */
static const int later[RIG_LIMITS] = GENERATED;

/* The errors to expect, for parameters and multipliers of size one: in `base`, in `origin`, and in a row's response. */
static const rig_real base_errors[RIG_ROWS + RIG_CHECKS] = GENERATED;
static const rig_real origin_errors[RIG_PARAMETERS] = GENERATED;
static const rig_real response_errors[RIG_ROWS] = GENERATED;
/* The squared error of each direction. What is shorter counts as zero. */
static const rig_real direction_errors[RIG_ROWS] = GENERATED;
/* How far a row that the inputs cannot move may pass its limit, for parameters of size one. */
static const rig_real margins[RIG_ROWS] = GENERATED;

static const rig_real epsilon = GENERATED;
/* A larger scaled sample is refused, since its square would leave the range of rig_real. */
static const rig_real largest = GENERATED;
/* The error allowed in a scaled input: of a solved step, and of an infeasible one. */
static const rig_real tolerance = GENERATED;
static const rig_real relaxed_tolerance = GENERATED;
/* A smaller violation is not worth an iteration. */
static const rig_real negligible = GENERATED;
/* A projection that leaves less than this share of its terms' squares has lost digits, and is repeated. */
static const rig_real cancellation = GENERATED;

/* The one-step prediction: for each output, its slopes in the window and in the next inputs and disturbances, its
 * constant, and the variance of its error. */
static const rig_real model_slopes[RIG_OUTPUTS * (WINDOW + FIRST_OUTPUT)] = GENERATED;
static const rig_real model_constants[RIG_OUTPUTS] = GENERATED;
static const rig_real model_variances[RIG_OUTPUTS] = GENERATED;
static const rig_real integral_gain = GENERATED;
/* The loads that are states of the filter. */
#define LOADS GENERATED
/* An estimate's variance stays below this many times that of the one-step error. */
static const rig_real most_variance = GENERATED;
/* In deviations of the one-step error; zero where every reading is believed. */
static const rig_real outlier_threshold = GENERATED;
/* Readings in a row that may be rejected; the errors that count as recent; and the share of their deviation that
 * counts. */
#define MOST_REJECTED GENERATED
static const rig_real recent_count = GENERATED;
static const rig_real recent_share = GENERATED;
