"""Population tables as statistical offices publish them: bands, totals, years side by side."""
