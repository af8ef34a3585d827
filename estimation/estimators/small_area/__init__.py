"""`small_area`: one model over all the areas, as docs/small-areas.md states it.

Arrays are (areas, ...) throughout, and nothing loops over areas.
"""
