"""How a cell becomes a value: a blank, a number, a date, a duration or a band.

Every door reads by these modules. Only `numbers` imports polars, which is slow to load and hangs
in a forked child whose parent has used it.
"""
