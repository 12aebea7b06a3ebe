"""Engines follow one branch from one start. `protocol.py` is all that they share with callers."""
