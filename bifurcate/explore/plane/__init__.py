"""Diagrams in two parameters: slices, the curves through their points, and regions."""
