// Every number that tunes a fit, a solver or the choice of a route, with its reason. Sizes are those of the scaled
// problem, whose channels have a unit mean square and whose task has a size of about one.

// What counts as zero in the data.

/** A direction of the data below this is rounding: float64 resolves about five more digits, and simulations lose some. */
export const WEAKEST_DIRECTION = 1e-11;
/** A direction must also exceed the data's own rounding this many times, since a fit adds up many rounding errors. */
export const ROUNDING_MARGIN = 50;

// Fits.

/** Samples for each regressor that determine an exact recursion well. The rest of the record only verifies it. */
export const EXACT_SAMPLES = 2;
/** A fit takes this many samples if it has them, since so few cost nothing. */
export const FEWEST_SAMPLES = 512;
/** A fit's samples come in this many evenly spaced runs, so that a slow drift is in them. */
export const SAMPLE_RUNS = 8;

// Work on a device.

/** The share of the iterations still expected that a device gets before its next report. More would overrun the halt. */
export const BATCH_SHARE = 0.75;
/** Iterations between two reports at the most: enough to hide the wait for one. */
export const LONGEST_BATCH = 16;

// The condensed route, and a controller's law.

/** A Gram matrix still shows a pivot this far below its largest entry, with five digits to spare. */
export const VISIBLE_PIVOT = 1e-10;
/** Down to here its Cholesky factor is accurate enough to need no second pass. */
export const ACCURATE_PIVOT = 1e-6;
/** A violation below this share of the plan is rounding, and not worth a step of an active-set method. */
export const NEGLIGIBLE_VIOLATION = 1e-11;
/** The root of the proximal weight on what the cost leaves open, over that of the least curvature. */
export const FLAT_SHARE = 1e-3;
/** A row's rounding, times a weight this much heavier than another's, starts to show in what the other decides. */
export const WEIGHT_CLASS_RANGE = 1e7;
