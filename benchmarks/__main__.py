import os

# Before NumPy loads, and inherited by every program that is started.
for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

from benchmarks.command import main  # noqa: E402

main(prog_name="python -m benchmarks")
