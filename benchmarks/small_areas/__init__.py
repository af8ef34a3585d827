"""How accurate `small_area` is, and what it costs."""
