"""Whether groups differ, and by how much: tests, regression and standardised curves."""
