"""Pictures of diagrams, drawn with Matplotlib."""
