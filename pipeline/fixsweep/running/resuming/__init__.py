"""Which runs of an existing store may be kept or reused."""
