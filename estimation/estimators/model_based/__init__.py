"""Casanova and Leconte's model-based estimator and its bootstrap. See docs/paper.md.

equations.py is the paper, literally. The rest computes the same faster, and cites its numbers.
"""
