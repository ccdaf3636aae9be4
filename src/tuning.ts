// Every number that tunes a fit, a solver or the choice of a route, with its reason. Sizes are those of the scaled
// problem, whose channels have a unit mean square and whose task has a size of about one.

// What counts as zero in the data.

/** A direction of the data below this is rounding: float64 resolves about five more digits, and simulations lose some. */
export const WEAKEST_DIRECTION = 1e-11;
/** A direction must also exceed the data's own rounding this many times, since a fit adds up many rounding errors. */
export const ROUNDING_MARGIN = 50;
/** The most that the rank rule cuts. Coarser rounding would take the plant's own directions with it. */
export const COARSEST_CUT = 1e-3;
/** Where rounding is coarser than that, a fit may leave this many times as much, and still count as exact. */
export const COARSE_MARGIN = 8;
/** Fewer significant digits are a sensor's resolution, which is noise. More are as good as float64. */
export const SAVED_DIGITS = { fewest: 6, most: 13 };
/** The values that show how a channel was saved. */
export const PRECISION_SAMPLES = { aSignal: 512, aChannel: 16 };
/**
 * With `l2`, a growing record cannot be balanced. Once its early columns are below this share of the late ones, what they
 * show is lost in rounding, and the status cannot be trusted.
 */
export const LEAST_EARLY_SHARE = { infeasible: 1e-6, solved: 1e-10 };

// What the record's precision does to a plan.

/** Where float64's rounding grows beyond this in a prediction, the record is treated as a rounded one. */
export const VISIBLE_PREDICTION_ERROR = 1e-10;
/** A limit counts as met within this many times the error of its row's prediction, and at most within the widest margin. */
export const LIMIT_MARGIN = 6;
export const WIDEST_MARGIN = 1e-3;
/** An excess within the margin is worth a warning once it is this large beside the record's rounding, and the tolerance. */
export const VISIBLE_EXCESS = { timesRounding: 50, least: 1e-6 };
/** A first window is like the record's if none of its directions is this many times stronger than there. */
export const ORDINARY_WINDOW = 100;
/** The share of a trajectory that a z may draw from directions at the rank cut, and still show that the data has it. */
export const ROUNDING_IN_WITNESS = 0.1;
/** In deviations of the record: an error that makes a plan unreliable. It is a quarter of one that is plainly wrong. */
export const UNRELIABLE_ERROR = 0.025;
/** The errors of the record that a plan is tried with, at the most. A move below `clear` deviations ends the trials. */
export const RELIABILITY_TRIALS = { count: 4, clear: 1e-4 };
/** A bound on an output is taken to magnify errors no more than this, since no solver could then verify its plan. */
export const GREATEST_SENSITIVITY = 1e7;
/** Noise below this size, or this share of a horizon's error, is no sensor's. It is the plant, seen through too short a past. */
export const FAINT_NOISE = { size: 1e-4, shareOfError: 2e-3 };
/** In deviations: predicting the mean errs by one, so a fit that errs by this much has grown by itself. */
export const UNSTABLE_ERROR = 3;

// Fits.

/** Picks the least coefficients where the regressors depend on each other, just above float64's rounding. A weakly observable plant needs every digit. */
export const FIT_RIDGE = 1e-14;
/** A smaller coefficient of the present input is rounding, even where a short record leaves no residual to show it. */
export const FAINTEST_FEEDTHROUGH = 1e-13;
/** Windows of the record that are predicted to find a fit's error, as far as so many multiply-adds allow. */
export const ACCURACY_TRIALS = { fewest: 8, most: 32, work: 1e7 };
/** Samples for each regressor that determine an exact recursion well. The rest of the record only verifies it. */
export const EXACT_SAMPLES = 2;
/** A fit takes this many samples if it has them, since so few cost nothing. */
export const FEWEST_SAMPLES = 512;
/** A fit's samples come in this many evenly spaced runs, so that a slow drift is in them. */
export const SAMPLE_RUNS = 8;
/** A window outside a fit's samples stays within this many of their standard deviations, unless it shows something new. */
export const BY_CHANCE = 8;
/** Samples for each regressor where the data is rounded: averaging them wins back about half a digit. */
export const ROUNDED_SAMPLES = 32;
/** Samples for each regressor of the preconditioner's autoregression. More save no iterations, and fewer cost some. */
export const MODEL_SAMPLES = 6;
/** The autoregression's order stops at this many regressors, since a factorisation's work grows with their square. */
export const MOST_REGRESSORS = 800;
/** A higher order must lower the logarithm of the mean innovation variance by this much to repay its work. */
export const ORDER_GAIN = 0.1;
/** And by this much more for each regressor: the wider the band, the more iterations a factorisation is worth. */
export const REGRESSOR_PRICE = 7e-4;
/** An order below `past` may leave no channel more than this many times the innovation variance that `past` leaves. */
export const SHORTER_ORDER_LOSS = 3;
/** A joint model of the inputs must lower that logarithm by this much to repay its work. */
export const JOINT_MODEL_GAIN = 0.1;
/** Added to a Gram matrix with a unit diagonal: just above its rounding error. */
export const GRAM_RIDGE = 2e-15;
/** A Riccati recursion's block is reused once it changes by less than this share; refinement makes up the rest. */
export const SETTLED_CHANGE = 1e-2;
/** Beyond this, a signal's own model would take longer to apply than the products that it saves. */
export const MOST_SEPARATE_LAGS = 128;
/** The lags that are measured first, over the least order; and their growth while the order uses more than `used` of them. */
export const LAG_SEARCH = { first: 2, growth: 3, used: 2 / 3 };
/** A variance counts once it is this many times a fit's ridge and the record's rounding. */
export const VARIANCE_MARGIN = 100;
/** A fit reads pieces only if they are at most this share of the record, and each is this many windows long. */
export const THINNING = { mostShare: 0.7, leastWindows: 4 };
/** Pieces stand for a record if each channel's variance in them is within this factor of the record's. */
export const TYPICAL_VARIANCE = 2;
/** HH' is known to about this share of its size, so singular values count down to some 3e-7 of a row's norm. */
export const GRAM_ROUNDING = 2 ** -44;
/** Lanczos steps on a dense factor, which find the extreme eigenvalues of the inputs' Gram matrix to about a digit. */
export const DENSE_LANCZOS_STEPS = 16;
/** A random vector's part along a null direction is below this share of its usual size once in ten thousand times. */
export const UNLIKELY_SHARE = 1e-4;
/** What a solve spends on the inputs' rank: the rows that it factorises at once or at last, and its Lanczos iterations. */
export const EXCITATION_EFFORT = { denseRows: 600, lastResortRows: 2000, iterations: 300 };
/** Beyond this many rows, a factorisation adds to that rounding in proportion. */
export const GRAM_ROUNDING_ROWS = 128;
/** The same share where HH' is only applied, which rounds less. */
export const LANCZOS_ROUNDING = GRAM_ROUNDING / 4;
/** Finding the eigenvalues costs more than a Lanczos step, so it is done at growing intervals. */
export const LANCZOS_LOOKS = { first: 8, growth: 1.25 };
/** Regressors up to which all orders are tried at once, and beyond which the search does not grow. */
export const AUTO_PAST_REGRESSORS = { atOnce: 256, most: 4096 };
/** Multiply-adds of one search for a past, beyond which a long record is only sampled. */
export const AUTO_PAST_WORK = 2 ** 32;
/** Below the first, the noise that a shorter past lets through costs more than the delay that it saves. */
export const LOAD_PASTS = [8, 12, 18];
/** How far a shorter past may move a step response, as a share of it. Integral action makes up for so much. */
export const LOAD_MISMATCH = 0.1;

// The linear systems.

/** The size of the columns that `offsetFree` adds to H. A Newton step leaves the inverse of its square in their weights. */
export const CONSTANT_COLUMN = 100;
/** The least entry of D, which is that of a row held at a limit. Its root must stay well above the precision's rounding. */
export const LEAST_NOISE = { float32: 1e-10, float64: 1e-14 };
/** The entry of D on a row without weight. It dwarfs HH', and the banded factorisation still keeps eleven digits. */
export const GREATEST_NOISE = 1e5;
/** The least weight on z, over the cost's largest. It leaves held rows 1e4 to 1e5 times stiffer than the cost. */
export const PROXIMAL_SHARE = { float32: 1e-6, float64: 1e-9 };
/** The least eigenvalue of a full weight, over its diagonal, that the precision can hold in its inverse. */
export const BLOCK_DAMPING = { float32: 1e-5, float64: 1e-10 };
/** A held row's stiffness in the Riccati recursion, over the cost's. It leaves the cost's own terms six digits. */
export const RICCATI_RIGIDITY = 1e10;
/** Steps with a proximal term on z must fall this far below the target, which is about as far as rounding allows. */
export const MOST_SHORTFALL = 1e4;
/** With exact line search a short history takes the steps of conjugate gradients; more only helps against rounding. */
export const LBFGS_HISTORY = 2;
/** What one round of L-BFGS can gain before the precision's rounding takes over. */
export const ROUND_REDUCTION = { float32: 1e-3, float64: 1e-7 };
/** A round ends after this many iterations, so that float64 can see whether it still gains. */
export const ROUND_ITERATIONS = 512;
/** Columns of H for each row of Hz = w. At three, an iteration gains a quarter of a digit; more cost more than they save. */
export const WITNESS_COLUMNS = 3;
/** A search for z falters once a round leaves more than this share of its error. */
export const WITNESS_GAIN = 0.1;
/** A round of the search for z on the whole record. A restart loses what conjugate gradients have learnt of a near-square H. */
export const WITNESS_ITERATIONS = 2048;
/** Iterations that a search for z always gets before another takes over. Held or filtered inputs need about half of them. */
export const LEAST_WITNESS_PATIENCE = 400;
/** Entries of D, and variances of the data, are kept this many times above `LEAST_NOISE`. */
export const NOISE_HEADROOM = 10;
/** The least proximal weight where derived rows keep HH' singular, over the usual one. */
export const DERIVED_PROXIMAL_SHARE = 1e-2;
/** Once the multipliers have fallen to this share of their peak, the rounding that it left is cleared. */
export const DRIFT_REFRESH = 1e-2;
/** The share of its diagonal that makes a law's singular weight invertible. Refinement takes its effect out again. */
export const WEIGHT_RIDGE = Number.EPSILON ** (2 / 3);
/** Conjugate gradients on a dense factor. With an exact factor one would do. */
export const DENSE_ITERATIONS = 50;
/** A dense factor's first ridge over float64's rounding, and each later one over the last: few tries reach any size. */
export const RIDGE_GROWTH = 100;
/** Numbers of T that are kept, which is half a gigabyte. A larger one is applied through the data each time. */
export const LARGEST_KEPT_BASIS = 2 ** 26;
/** A part of the record is tried first only if the whole has this many times its columns. */
export const WITNESS_SAVING = 1.5;

// The interior-point method.

/** The share of its residual that a linear solve may leave. The method's own steps gain no more than that. */
export const FORCING = 0.1;
/** A step goes this share of the way to where a slack or a multiplier would reach zero, as Mehrotra has it. */
export const TO_BOUNDARY = 0.995;
/** A predictor that gets less far than this is corrected only as far as it gets. Its whole term would raise μ, and cycle. */
export const SHORT_PREDICTOR = 0.1;
/** The first multipliers over the cost's own forces. Multipliers fall much faster than they rise. */
export const FIRST_FORCE = 1;
/** How many times the task's size a priced plan without limits may be, and still serve as the start. */
export const FARTHEST_START = 10;
/** The fall in complementarity after which the active limits are usually plain to see. */
export const CROSSOVER_GAP = 1e-7;
/** The further fall after which they are guessed again. */
export const CROSSOVER_RETRY = 1e-2;
/** A guess is corrected while each correction moves at most this share as many limits as the last. */
export const CORRECTION_SHARE = 0.7;
/** Guesses that may fail. The last is made where rounding ends the fall. */
export const CROSSOVER_ATTEMPTS = 5;
/** Three times what any problem in the benchmarks and the sweep needs. */
export const INTERIOR_ITERATIONS = 80;
/** A limit changes sides only for this share of the error allowed, so that rounding does not flip it to and fro. */
export const ACTIVE_SET_MARGIN = 1e-3;
/** A gap at an active limit below this share of the limit is rounding. */
export const GAP_ROUNDING = 4 * Number.EPSILON;

// The primal method.

/** The default penalty over the cost's largest weight. */
export const PENALTY_RATIO = 300;
/** A history that holds every step ends a solve in finitely many. It is kept if it takes at most this many numbers. */
export const WHOLE_HISTORY = 2 ** 17;
/** The most that a round may be asked to gain. The Hessian is singular, so iterations that go on to rounding diverge. */
export const DEEPEST_REDUCTION = { float32: 1e-4, float64: 1e-12 };
/** A task this many times larger or smaller than the last gains nothing from its solution. */
export const WARM_RANGE = 64;
/** `past: "auto"` tries no order with fewer samples than this for each coefficient, where its criterion grows unreliable. */
export const SAMPLES_A_COEFFICIENT = 4;
/** A round ends after this many iterations. With no preconditioner it can need thousands. */
export const PRIMAL_ROUND_ITERATIONS = 8192;

// Work on a device.

/** The iterations that a device gets before its next report, over those still expected. Convergence tends to slow down. */
export const BATCH_SHARE = 1.1;
/** Iterations between two reports at the most: enough to hide the wait for one. */
export const LONGEST_BATCH = 16;
/** The preconditioner's chunks of stages: so few cost little beside an iteration's other dispatches, and a map of so many rows fills a GPU. */
export const CHUNKS = { enough: 8, rows: 2048 };
/** A pivot below this share of its diagonal entry is mostly float32's rounding. */
export const FLOAT32_PIVOT = 2e-7;
/** A precise multiply-add in plain ones: three of floats, and one of integers, which GPUs do four times as slowly. */
export const PRECISE_WORK = 8;
/** As counted on large problems. Bounds need more iterations, and two products for each factorisation. */
export const DEVICE_COUNTS = { primalIterations: 1000, boundedIterations: 190, products: 8 };
/** In an iteration beside its chunks; and in a stage of a factorisation, for itself and for each row of its panels. */
export const DISPATCHES = { iteration: 20, stage: 20, row: 3 / 55 };
/** A usual core, before any timing. Memory is as fast as it gets with three of them. */
export const USUAL_CORE = { multiplyAdd: 1e-10, byte: 1e-10, sharingMemory: 3 };
/** Seconds of the host's that repay opening a device and timing it, and that repay the timing alone. */
export const LEAST_STAKES = { opened: 2, lent: 0.5 };
/** Compiling the kernels that the timing did not need. A lent device keeps them from one solve to the next. */
export const COMPILING_SECONDS = { opened: 0.7, lent: 0 };
/** The counts are rough, so a device must look this many times as fast as the host. */
export const DEVICE_MARGIN = 1.5;
/** The channels that fill a tile of a precise product. */
export const PRECISE_CHANNELS = 64;

// The condensed route, and a controller's law.

/** A Gram matrix still shows a pivot this far below its largest entry, with five digits to spare. */
export const VISIBLE_PIVOT = 1e-10;
/** Down to here its Cholesky factor is accurate enough to need no second pass. */
export const ACCURATE_PIVOT = 1e-6;
/** A violation below this share of the plan is rounding, and not worth a step of an active-set method. */
export const NEGLIGIBLE_VIOLATION = 1e-11;
/** The root of the proximal weight on what the cost leaves open, over that of the least curvature. */
export const FLAT_SHARE = 1e-3;
/** A curvature whose root is below this share of the rank cut is none. */
export const FLAT_CURVATURE = 1e-2;
/** A pivot of a law's factorisation must be this many times the error that its responses can leave in it. */
export const PIVOT_MARGIN = 16;
/** An active-set search that takes up each constraint this often is cycling. */
export const CHANGES_A_CONSTRAINT = 20;
/** After this many updates for each unknown, a fresh factorisation costs little beside them, and clears their rounding. */
export const UPDATES_A_FACTORISATION = 20;
/** The condensed solver gives up after so many rounds that leave more than this share of the error. */
export const CONDENSED_PATIENCE = { rounds: 8, gain: 0.9 };
/** A row's rounding, times a weight this much heavier than another's, starts to show in what the other decides. */
export const WEIGHT_CLASS_RANGE = 1e7;
/** A response is refined to this share of its size, so that thousands of them add up within the default tolerance. */
export const RESPONSE_ACCURACY = 1e-10;
/** A law whose error for a window of unit size is above this would fail too many checks to be worth keeping. */
export const ADEQUATE_LAW = 2e-8;
/** Responses found together: enough for matrix products to run at full speed. */
export const RESPONSE_BLOCK = 256;
/** The most memory for the parameters' responses, and again for those of the constraints. */
export const RESPONSE_BYTES = 2 ** 29;
/** Responses that about a hundred steps repay, since a step takes several solves and a block solves several at once. */
export const SET_UP_RESPONSES = 512;
/** Set-up finds more of them if that takes no more multiply-adds than this: a few seconds. */
export const SET_UP_WORK = 2 ** 36;
/**
 * An infeasible task's price on a squared excess, over the cost's weight. Its inverse is the plan's error. On a rounded
 * record it is lower, by `timesError` over the predictions' error, or it would drive the inputs through gains that are rounding.
 * Its inset covers pulls of at least `covered` times the weight, and the user's prices get a `headroom`th of what it covers.
 */
export const EXCESS_PRICE = {
  most: 1e7,
  least: 1e4,
  timesError: 0.1,
  leastInset: 1e-5,
  covered: 10,
  headroom: 4,
  leastUnit: 0.01,
};
/** The error up to which a law's least-violating plan is taken. It only has to steer the plant back. */
export const RELAXED_TOLERANCE = 1e-3;
/** A law of no more multiply-adds than this, some tenths of a second, is built before the first step. */
export const PROMPT_LAW = 3e9;
/** The sets of a step's own weights whose solvers are kept. */
export const KEPT_WEIGHTS = 4;
/** A running Gram matrix is started afresh once a mean square has moved by this factor, and its scales with it. */
export const GRAM_DRIFT = 4;
/** Each pass resolves five digits, so these cover float64 and leave one pass to confirm the last. */
export const COMPRESSION_PASSES = 5;
/** Refinement that still gains after so many rounds is too slow to be worth waiting for. */
export const RESPONSE_ROUNDS = 8;
/** Outside this range of sizes a task is left to the solvers, which divide by its unit. */
export const SAFE_SIZE = 1e100;
/** Enough steps and changes for the engine to notice, on a law small enough for them to take milliseconds. */
export const REHEARSAL = { changes: 2000, numbers: 2 ** 16 };
/** An append that only revises a law is quicker than a fit, so the model waits until this share of the samples is new. */
export const STALE_SHARE = 1 / 8;

// Acceptance.

/** The error is only estimated, so solvers aim at this share of the tolerance. */
export const SAFETY = 0.2;
/** Refinement gives up after this many steps in a row that fail to halve the error. */
export const STEPS_WITHOUT_GAIN = 3;
/** The share of the error allowed that an inexact product may take, and that is too small to be worth measuring. */
export const PRODUCT_ERROR_SHARE = 0.1;
export const NEGLIGIBLE_ERROR_SHARE = 0.1;
/** The share of its residual that a solve may leave where only the size of its step is wanted. */
export const ESTIMATE_REDUCTION = 1e-2;
/** What a gap at an active limit is worth is only a first-order estimate, so it counts this many times. */
export const GAP_ERROR_MARGIN = 100;
/** Rounding errors seldom all add up, so this share of their bound is counted. */
export const ROUNDING_ERROR_SHARE = 0.25;
/**
 * A z this many times that of an ordinary plan would combine the data's rounding errors, so it does not count as a plan.
 * It is `timesRounding` over the record's precision, within the two limits.
 */
export const IMPLAUSIBLE_NORM = { most: 1e7, least: 30, timesRounding: 1e-4 };
/** In naming the cause of infeasibility, a measurement counts for this share of a bound, since it is a fact. */
export const MEASUREMENT_BLAME = 1e-4;
/** The promise to the user: a channel is right to ten times the tolerance of the whole plan. */
export const CHANNEL_ALLOWANCE = 10;
/** And a channel smaller than this share of the trajectory is measured as if it were that large. */
export const SMALLEST_SHARE = 1e-4;
/** A plan below this share of the task is zero but for rounding. */
export const VANISHING_SHARE = 1e-12;
/** As shares of an output's deviation in the record: a difference worth a warning, and an excess over a limit. */
export const PREDICTION_GAP = 0.1;
export const PREDICTED_EXCESS = 0.01;

// Bad readings, and a loop's estimator.

/** Multiply-adds of one pass of the search for outliers, some hundredths of a second, beyond which only the key starts one. */
export const UNASKED_SEARCH_WORK = 2 ** 25;
/**
 * A spike worth a search, in mean sizes of the second difference. A faint one is 7 deviations of normal noise. Some channel of
 * a wide record often has one by chance, so a search of more than `briefWork` multiply-adds takes a plain one.
 */
export const SPIKE = { faint: 3.5, plain: 7, briefWork: 2 ** 20 };
/** The fit's order, and its regressors where there are many channels. More would sharpen it little. */
export const OUTLIER_FIT = { order: 6, regressors: 64 };
/** Windows for each regressor: those that an order needs, and the fewest whose errors tell anything. */
export const OUTLIER_WINDOWS = { wanted: 20, fewest: 4 };
/** Each fit exposes readings that are far less wild than the last one's, so few are ever needed. */
export const OUTLIER_FITS = 6;
/** An isolated error's square is this many times the sum of the next few. */
export const OUTLIER_ISOLATION = 4;
/** The share of an output's readings that can be bad, and still be isolated. */
export const MOST_BAD_SHARE = 0.1;
/** The values that a median is taken of. */
export const OUTLIER_SAMPLES = 255;
/** Errors that are mere arithmetic, as shares of an output's deviation and of its mean. */
export const LEAST_STEP_ERROR = { deviation: 1e-6, mean: 1e-12 };
/** A long record is sampled for the fit: as much as this many multiply-adds allow, and at least so many windows a regressor. */
export const ESTIMATOR_FIT = { work: 2 ** 26, windows: 10, runs: 32 };
/** Multiply-adds of a fit that set-up makes in case a reading is lost, and from which threads help. */
export const ESTIMATOR_WORK = { most: 2 ** 30, threaded: 2 ** 27 };
/** Windows that give the one-step error's deviation to a few percent, in so many runs. */
export const ESTIMATOR_ERRORS = { windows: 512, runs: 8 };
/** Bounds the memory and the time of a step. Half may be loads; further loads and older estimates count as known. */
export const MOST_ESTIMATED = 64;
/** Readings in a row that may be rejected. The next one shows that the change lasts. */
export const MOST_REJECTED = 2;
/** The errors that count as recent. */
export const RECENT = 4;
/** The share of their deviation that counts, since so few errors often make twice the true one by chance. */
export const RECENT_SHARE = 0.5;
/** An estimate's variance over that of the one-step error. A long loss would take it beyond the arithmetic's digits. */
export const MOST_VARIANCE = 1e6;

// The search for an input's delay.

/** The lags of the first fit, which settles most records, and how much farther each later one looks. */
export const DELAY_LAGS = { first: 6, growth: 4 };
/** The outputs' own lags, and their number over all outputs. They only have to whiten the errors. */
export const DELAY_OWN_LAGS = { lags: 4, regressors: 16 };
/** The regressors of the first fit, unless the past window has more, and those of the last, which takes milliseconds. */
export const DELAY_REGRESSORS = { first: 48, last: 160 };
/** The windows of a fit: the least for each regressor, those taken where there are more, and their runs. */
export const DELAY_WINDOWS = { each: 4, usual: 512, runs: 8 };
/** Of signals with a unit mean square: an error that is only rounding. */
export const NEGLIGIBLE_RESPONSE = 1e-6;
/** What the newest lags must add to the older ones for a zero coefficient to count: in all, and beside the lags where the response sets in. */
export const DELAY_INNOVATION = { least: 3e-3, share: 0.75 };
/** A response that sets in sooner may only be a slow one, whose start the noise hides unless it is abrupt. */
export const SHORTEST_DELAY = { abrupt: 4, gradual: 12 };
/** A response has set in where so many lags together explain so many times the error's variance. Chance gives one each. */
export const DELAY_ONSET = { lags: 4, evidence: 100 };

// The choice of a route. Costs are in the multiply-adds of a matrix product, of which a core does about 1e10 a second.

/** Reading a number from memory once. */
export const STREAMING_COST = 5;
/** Compressing and reducing a problem, over the cube of its rows. */
export const CONDENSING_WORK = 10;
/** Reducing a tall H, which needs no compression, over its rows times the square of its columns. */
export const TALL_WORK = 3;
/** A few milliseconds, which nobody will miss. */
export const NEGLIGIBLE_COST = 1e8;
/** The steps over which a controller's set-up is spread. */
export const CONTROLLER_STEPS = 100;
/** What a solve usually takes: with bounds; on a long record; and until the preconditioner settles. */
export const USUAL_COUNTS = { factorisations: 15, iterations: 40, settlingStages: 24 };
/**
 * A GPU's speed over a core's in finding a law, which is a cautious guess. Precise products save the host its spectra, at
 * `hostSpectra` a number. They cost the depth of H in multiplications a number, and from `preciseDepth` on the host's
 * transforms are likely to be faster.
 */
export const DEVICE_COSTS = { speed: 5, hostSpectra: 60, preciseDepth: 128 };
/** Input rows up to which their excitation costs too little to wait for a sign of trouble. */
export const FEW_INPUT_ROWS = 600;
/** Rows of H beyond which dense matrices take over a gigabyte, and minutes. */
export const DENSE_ROWS = 4096;
/** For the count of iterations: the most that rows over columns count for, the factor for bounds, and those of a solve on HH' itself. */
export const ITERATION_MODEL = { mostSquareness: 0.9, withBounds: 3, onGram: 4 };
/** Bytes that are taken without asking the system, which costs a moment that small problems need not spend. */
export const ALWAYS_AVAILABLE = 2 ** 26;

// The nonlinear predictor. Lengths are in the root mean square distance of the record's windows from their mean.

/** Gaussians in the kernel term, and in a first look for one; and the least part of one that the others must leave. */
export const KERNEL_CENTRES = { most: 100, first: 40, leastNovelty: 1e-8 };
/** The Gaussians' deviation is halved or doubled from the `first`, within these limits. */
export const KERNEL_WIDTHS = { first: 1, least: 0.25, most: 4 };
/** The ridges that are tried, over the number of windows. */
export const KERNEL_RIDGES = [1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1];
/** The Gaussians read at most so many of the newest numbers of a window, unless one sample has more. */
export const KERNEL_REACH = 48;
/** With a kernel term, "auto" takes this past at least, if each coefficient still has so many windows. */
export const KERNEL_PAST = { least: 8, windowsACoefficient: 8 };
/** Rounds that adapt the distance to the fit, and the share of the largest direction's variance that keeps another. */
export const KERNEL_METRIC = { rounds: 4, leastVariance: 1e-3 };
/** Twice the log likelihood ratio over the affine fit that an output needs for a kernel term: in all, and a window. */
export const KERNEL_EVIDENCE = { least: 20, aWindow: 0.02 };
/** Windows on which the candidates are compared, and to which the best is fitted; and numbers in those windows. */
export const KERNEL_WINDOWS = { search: 1500, fit: 20_000, numbers: 2 ** 22 };
/** Half of the kernel term is left this many of the record's radii beyond it. */
export const FADE_LENGTH = 2;
/**
 * A plan is outside the record a share of a channel's `range` beyond it, at so many times its largest Mahalanobis
 * `distance`, or below a share of its least `density` of Gaussians. No direction counts as thinner than `thinnest`.
 */
export const OUTSIDE_RECORD = { range: 0.1, distance: 2, density: 0.1, thinnest: 0.01 };
/** Iterations from one start, and halvings of one step. */
export const SQP_PATIENCE = { iterations: 200, halvings: 30 };
/** The share of the predicted decrease that a step must bring, and the merit's rounding over the size of its terms. */
export const SQP_LINE_SEARCH = { decrease: 1e-4, rounding: 1e-11 };
/** A merit's penalty is at least `margin` times the multipliers, and `memory` times what it was an iteration before. */
export const SQP_PENALTY = { margin: 2, memory: 0.5 };
/** The price of passing a hard limit that the outputs enter, over the cost's largest force. */
export const SQP_ELASTIC_PRICE = 1e6;
/** Limits cannot be met once a step would remove less than this share of their violation. */
export const SQP_LEAST_PROGRESS = 1e-3;
/** The proximal weight that holds inputs which the cost leaves free, over the lightest weight. */
export const SQP_PROXIMAL = 1e-8;
/** What makes a Hessian definite: curvature across held limits over its size, and a shift over the lightest weight. */
export const SQP_CONVEXITY = { stiffness: 1e3, leastShift: 1e-3, growth: 4 };
/** While each iteration leaves this `ratio` of the error, Gauss-Newton serves; and after a `step` this short, its last Hessian. */
export const SQP_QUICK = { ratio: 0.1, step: 0.2 };
/** Other starts hold an input at so many levels. The best few are tried if a plan ends `miss` deviations from its reference. */
export const SQP_RESTARTS = { levels: 5, most: 2, miss: 0.02 };
