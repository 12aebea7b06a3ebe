"""Benchmarks of speed, start-up and growth. README.md lists the commands."""

import os
import sys

# Only under `python -m benchmarks...`, and not when a test imports a model from here.
if sys.argv[0] == "-m":
    # Before NumPy loads, and inherited by every program that is started.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
