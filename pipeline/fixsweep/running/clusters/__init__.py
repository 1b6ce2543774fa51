"""Where blocks run: local processes, a Dask scheduler, or a batch system."""
