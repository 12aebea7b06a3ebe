"""Make the unedited PyDSTool 0.91.0 run, and run correctly, on current Python, NumPy and SciPy."""
