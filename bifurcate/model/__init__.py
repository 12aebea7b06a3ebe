"""Expressions, the Model, its structure and its machine code."""
