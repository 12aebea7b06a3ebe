"""The process in which PyDSTool runs. It imports neither Numba nor SymEngine."""
