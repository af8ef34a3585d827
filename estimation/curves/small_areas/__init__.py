"""A job with `small_area`: what it needs, what it costs, and the areas' part of its result."""
