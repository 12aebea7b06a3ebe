"""Simulation, and what is measured along trajectories."""
