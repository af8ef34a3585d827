"""The survey design: domains, clusters, replicate weights and adjustments to the weights."""
