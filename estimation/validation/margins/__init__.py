"""`population.margins`: read from their tables, matched to the sample, and checked together."""
