"""Survival analysis in plain numpy: risk sets, product limits and regression terms."""
