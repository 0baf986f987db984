"""The thesis's problem: the interior of one block, with its boundary nodes given.

Grids are arrays x of shape (2, m, n), scaled so that the mean α is 1. `solve.py` is the way in.
"""
