"""The native engine: one continuation loop, the problems that it solves, and their kernels."""
