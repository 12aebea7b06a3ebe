"""Runs the studies of continuation/ and writes the figures of figures/. None of it is public."""
