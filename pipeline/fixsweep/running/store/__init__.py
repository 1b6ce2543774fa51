"""The Zarr layout. Nothing outside this package knows it."""
