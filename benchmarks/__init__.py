"""Time whole diagrams beside AUTO-07p. Run `python -m benchmarks --help`."""
