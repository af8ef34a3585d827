"""Plots: `shapes` says what one is made of, `axis` builds charts, and the rest draw them."""
