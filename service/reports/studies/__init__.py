"""A simulation study as people read it."""
