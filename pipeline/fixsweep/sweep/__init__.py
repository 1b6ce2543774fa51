"""A sweep file or dict -> a validated sweep, and its runs as batches."""
