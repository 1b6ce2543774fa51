"""Blocks -> Dask -> store."""
