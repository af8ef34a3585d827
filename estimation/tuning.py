"""Every tuned constant that moves a result, each with what set it.

Limits on size, tolerances of iterations and whatever the paper itself fixes stay with their code.
"""

# Intervals. Set by `python -m benchmarks.accuracy coverage-model coverage-populations designs`.

# A design effect, or a variance ratio to Kaplan-Meier, that rests on m units is shrunk towards its
# mean over time with the weight m / (m + k). These are the two k.
DESIGN_EFFECT_SHRINKAGE = 3.0
RATIO_SHRINKAGE = 0.3
# A smoothed curve's bias shows only in its distance from the unsmoothed one. Its limits reach
# further by this share of that distance,
BIAS_ALLOWANCE = 0.6
# and its band and effective sample size leave out this share of the variance that smoothing saves.
UNCLAIMED_GAIN = 0.3
# Bootstrap weights move this share of the usual way, as in Fay's method. A full resample carries
# twice the sample's noise, which a model would take for misfit, and can leave a domain empty.
BOOTSTRAP_DAMPING = 0.4
# The jackknife is the default while it takes no more replicates than the bootstrap would.
MOST_JACKKNIFE_CLUSTERS = 500
# A direction in which published replicates move a domain is a degree of freedom if it holds this
# share of one replicate's usual variance. By judgement; `python -m benchmarks.honesty` checks it.
NOTABLE_DIRECTION = 0.1

# Adjustments to the weights. Set by judgement; `python -m benchmarks.accuracy` checks them.

RIDGE = 0.25  # a normal prior of standard deviation 2 keeps the models finite on separated data
SMALLEST_PROPENSITY = 0.05  # to respond
LARGEST_CENSORING_WEIGHT = 100.0

# Warnings. Set by judgement, and none moves an estimate.

# Of the test of a sample against its frame, over all covariates: `python -m benchmarks.honesty`.
BALANCE_LEVEL = 0.004
DEPENDENT_CENSORING_LEVEL = 0.001
FEW_EVENTS = 10
MISFIT_STANDARD_ERRORS = 2.25  # between model_based and Kaplan-Meier
NOTABLE_CAPPED_SHARE = 0.01  # of the censoring weights
