"""Model files in, exports out, and saved diagrams."""
