"""The benchmark's own parts. Nothing here judges a time."""

import subprocess
import sys
from pathlib import Path

from programs import needs_auto


@needs_auto
def test_both_programs_reach_the_reference_values():
    command = [sys.executable, "-m", "benchmarks", "rossler", "--repeats", "1"]
    table = subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
    rows = [line for line in table.splitlines() if line.startswith(("AUTO", "bifurcate"))]
    assert len(rows) == 2
    for row in rows:
        assert float(row.split("4 of 4")[1].split()[0]) <= 1e-6
