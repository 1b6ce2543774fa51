"""What a Dataset holds: its grid, runs, metrics and traces, whatever xarray has done to it."""
