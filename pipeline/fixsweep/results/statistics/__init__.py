"""Summaries, comparisons, indices and rates."""
