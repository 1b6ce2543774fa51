"""A batch of runs -> arrays."""
