"""Finds starts, switches branches, audits and merges them. It knows no engine by name."""
