"""Bounds on what one estimation may ask for. Each is far above ordinary use."""

MAX_TIMES = 5_000
MAX_QUANTILES = 200
MAX_CONDITIONAL_CURVES = 200
MAX_COVARIATES = 50
MAX_LEVELS = 200
MAX_MARGIN_LEVELS = 1_000  # of all margins together
MAX_AREAS = 5_000  # domains, with `small_area`
MAX_PUBLISHED_REPLICATES = 2_000
MAX_BOOTSTRAP_REPLICATES = 10_000_000
MAX_POPULATION = 1e12
# Of a population table that is searched for totals, and of its bands.
MAX_TABLE_ROWS = 4_000_000
MAX_TABLE_LEVELS = 4_000
MAX_SEED = 2**63 - 1

# Fourth powers, and sums of them, stay well inside a float between these.
LARGEST_MAGNITUDE = 1e30
SMALLEST_MAGNITUDE = 1e-30
