"""Every tuned constant that moves a result, each with what set it.

Limits on size, tolerances of iterations and whatever the paper itself fixes stay with their code.
"""

from typing import NamedTuple

# The priors of auto and model_assisted. Set on thirteen real populations and the paper's model, for
# the best mean gain at which none lost; `python -m benchmarks.accuracy rival held-out` checks them.

# A log hazard ratio, for one standard deviation of a term, is normal. Its standard deviation is
# NO_EFFECT, or else one of these, each with its chance. Their odds are for a lone covariate.
NO_EFFECT = 0.02
EFFECT_SIZES = ((0.1, 0.28), (0.2, 0.28), (0.4, 0.2), (0.8, 0.14), (1.6, 0.07), (3.2, 0.03))
EFFECT_ODDS = {"linear": 4.0, "level": 2.0, "quadratic": 0.35, "cubic": 0.04}
# The smooth curve's misfit: values of (tau, range) and of sigma, each with its odds, and its excess
# at the start. A gap counts as noise up to so many standard deviations.
MISFITS = ((0.27, 0.08, 1.0), (0.54, 0.16, 0.55), (1.1, 0.32, 0.3), (2.2, 0.64, 0.17))
HEAPS = ((0.0, 1.0), (0.3, 0.15), (1.0, 0.04), (3.0, 0.01))
MISFIT_AT_START = 0.3
LARGEST_NOISE = 4.0
# By judgement:
FEWEST_EVENTS_TO_MODEL = 3
HEAP_SIZE = 3  # between two times that each occur this often, nothing else is expected to
SMOOTH_REACH = 2.0  # the smooth curve is followed to this multiple of the largest time, and ends
TIME_SHARE = 0.25  # in the distance between two times; the rest is the share of spells between
STEEPEST_TRANSPORT = 4.0  # between clumps of units, either mean curve can be all but flat

# Covariates as terms of the working, censoring and response models. By judgement.

DISTINCT_VALUES_NEEDED = (2, 3, 6)  # for the linear, the quadratic and the cubic term
TOLERATED_SKEWNESS = 0.5  # beyond which a logarithm is taken
OUTLIER_DEVIATIONS = 3.0  # from the mean, where a covariate is clipped
MOST_LEVEL_TERMS, FEWEST_UNITS_IN_LEVEL = 24, 2  # the other levels share the baseline

# Intervals. Set by `python -m benchmarks.accuracy coverage-model coverage-populations designs`.

# A design effect, or a variance ratio to Kaplan-Meier, that rests on m units is shrunk towards its
# mean over time with the weight m / (m + k). These are the two k.
DESIGN_EFFECT_SHRINKAGE = 3.0
RATIO_SHRINKAGE = 0.3
# Bootstrap weights move this share of the usual way, as in Fay's method. A full resample carries
# twice the sample's noise, which a model would take for misfit, and can leave a domain empty.
BOOTSTRAP_DAMPING = 0.4
# The jackknife is the default while it takes no more replicates than the bootstrap would.
MOST_JACKKNIFE_CLUSTERS = 500
# A direction in which published replicates move a domain is a degree of freedom if it holds this
# share of one replicate's usual variance. By judgement; `python -m benchmarks.honesty` checks it.
NOTABLE_DIRECTION = 0.1

# Limits for Turnbull's curve. Set by `python -m benchmarks.intervals coverage`.

# The deviance's quantiles at the rate n^(1/3), over chi-square's. Theory gives 0.6 where the curve
# rises steadily, which covers too little where it levels off.
CUBE_ROOT_DEVIANCE = 0.75
# A time that holds the share s of its step's information is taken to be s ** this of the way from
# that law to chi-square.
POOLING_POWER = 0.5
INTERVAL_SHRINKAGE = 10.0  # as DESIGN_EFFECT_SHRINKAGE

# Adjustments to the weights. Set by judgement; `python -m benchmarks.accuracy` checks them.

RIDGE = 0.25  # a normal prior of standard deviation 2 keeps the models finite on separated data
SMALLEST_PROPENSITY = 0.05  # to respond
LARGEST_CENSORING_WEIGHT = 100.0
# Margins that imply each other may disagree by rounding: a share p by this times the root of p.
ROUNDED_SHARE = 1e-3

# Comparisons. Set by `python -m benchmarks.comparisons`.

# For the log-rank p-value, a domain without events gets back this share of the variance that it
# fails to show. The share falls to 0 at this many events (Kish's number).
TEST_DOUBT, TEST_EVENTS = 0.5, 100.0
NOTABLE_TEST_EXCESS = 0.4  # by judgement: about where a test at 5% rejects twice as often
# A standardised number is cut into overlapping bands at these quantiles of the standard.
STANDARD_KNOTS = (0.005, 0.1, 0.35, 0.65, 0.9, 0.995)
# Precisions of normal priors: on a log weight, and on its change of slope from band to band.
BALANCING_RIDGE, BALANCING_SMOOTHNESS = 0.01, 3.0
LEAST_RESIDUAL_SHARE = 0.25  # 1 - leverage
# By judgement: the share of the standard beyond a domain's covariates that gets a warning (for a
# number, so many units' share, within these limits), and that gets no curve; and when a regression
# is warned of.
UNCOVERED_UNITS, NOTABLE_UNCOVERED, MOST_UNCOVERED_SHARE = 7.0, (0.03, 0.15), 0.45
EVENTS_A_TERM = 5
PROPORTIONAL_HAZARDS_LEVEL = 0.01  # over all covariates

# Small areas. By judgement, and pilots of `python -m benchmarks.small_areas`.

# The means of exponential priors on how far areas differ: in their log hazard ratios, and in the
# timing of their events, as 1 / sqrt(c).
AREA_LEVEL_PRIOR, AREA_SHAPE_PRIOR = 0.4, 0.15
AREA_OUTLYING_SHARE = 0.02  # of areas, whose spread is their own
AREA_PERIODS = 3  # finer ones would understate a smooth drift of the hazard ratio
AREA_MOST_BORROWED_EVENTS = 1000.0
AREA_RIDGE = 1.0

# Warnings. Set by judgement, and none moves an estimate.

# Of the test of a sample against its frame, over all covariates: `python -m benchmarks.honesty`.
BALANCE_LEVEL = 0.004
DEPENDENT_CENSORING_LEVEL = 0.001
EXTREME_ADJUSTMENT = 5.0  # of a calibrated weight, up or down, against the mean adjustment
FEW_IN_LEVEL, NOTABLE_THIN_LEVELS = 5, 0.1  # sampled units; the population's share in them
FEW_EVENTS = 10
NOTABLE_GAP = 0.01  # between the bounds of a curve that is not identified, at a time asked for
# Under late entry, early risk sets are thin if they hold fewer units than this for so long that
# this share of spells would end meanwhile, at the sample's mean rate.
FEW_AT_RISK, NOTABLE_THIN_SHARE = 10, 0.01
MISFIT_STANDARD_ERRORS = 2.25  # between model_based and Kaplan-Meier
NOTABLE_CAPPED_SHARE = 0.01  # of the censoring weights


# Far values (survival/far_values.py). By judgement.

# A gap this many times the width of the rest: the narrowest bandwidth would be half that width.
FAR_GAP = 10.0
FAR_ODDS = 1e4  # against so wide a gap by chance, which asks more of a handful of values
MOST_FAR_SHARE = 1 / 3  # of the distinct values


# The paper's estimator and bootstrap. It gives no grids. These are by judgement, as (widest,
# narrowest, count) in geometric steps and as shares of a range.

BANDWIDTH_GRID = (1.0, 0.05, 9)  # h_X and h_T
SMOOTHING_GRID = (1.0, 0.005, 16)  # lambda, the censoring law's, and a smoothed curve's
NOTABLE_NEGATIVE_SHARE = 0.05  # of the bootstrap's durations, for a warning
# Limits of quantiles interpolate the errors between this many times.
ANCHORS_AT_EVENTS, EVEN_ANCHORS = 12, 6

# Sliced inverse regression. By judgement.
MOST_SLICES, EVENTS_IN_SLICE = 10, 8
# Conditional survival is estimated at this many quantiles of the first index, with a kernel that
# reaches this far in rank, and interpolated between them.
SLICING_NODES, SLICING_BANDWIDTH = 5, 0.5
INDEX_MOST_LEVELS = 50  # rarer levels share one baseline


class MedianTable(NamedTuple):
    """How closely m(x) is interpolated between the nodes at which it is solved."""

    first_nodes: int
    tolerance: float  # for a node's distance from its neighbours' chord, as a share of y's range
    precision: float  # the last Newton step, in bandwidths
    exact_pairs: float = 0  # of a unit and a value, up to which no table is used


# Approximations for speed, each by judgement within a bound that docs/paper.md states and
# tests/estimation/estimators/model_based holds. The estimate, to 1e-4:
ESTIMATE_MEDIANS = MedianTable(1024, 1e-6, 1e-9, exact_pairs=2e7)
ESTIMATE_FRAME_ROWS = 65_536
SMOOTHING_CELLS = 1024
# Cross-validation, whose cost then grows as n and not as its square; its criterion to 0.2%:
CV_TIME_STEPS, CV_MOST_LEFT_OUT = 1024, 4096
# The bootstrap's limits, to 5e-4:
FINE_MEDIANS = MedianTable(64, 1e-4, 1e-3)
ERROR_BINS_PER_SIDE = 4096
# The same to 1e-3, which benchmarks/replicate.py checks as it times them:
COARSE_MEDIANS = MedianTable(32, 6e-3, 3e-2)
MEDIAN_BINS = 512
COARSE_SAMPLE_SIZE, COARSE_UNITS = 20, 300_000  # the least in a sample, and in all together
# A trial batch must be this close to fine replicates, and closer if few will average it away.
COARSE_LARGEST_GAP, COARSE_GAP_PER_ROOT = 7e-4, 4.5e-6

# Further approximations for speed, by judgement and with no stated bound.
RESAMPLE_MEDIANS = MedianTable(128, 1e-4, 1e-9, exact_pairs=1e5)  # for calibrated intervals
RESAMPLE_FRAME_ROWS = 2048
# A bootstrap population is cut down to the larger of these, and its errors are rescaled to match.
POPULATION_UNITS, POPULATION_PER_SAMPLED = 10_000, 20
POPULATION_VALUES, POPULATION_INDEX_ROWS = 1024, 4096  # distinct, of one covariate or several
