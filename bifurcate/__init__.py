"""Numerical continuation and bifurcation analysis of ordinary differential equations."""
