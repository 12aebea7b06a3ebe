"""The engine whose branches are computed by PyDSTool's PyCont, in a worker process."""
