"""A dataset as one file for other programs: CSV, MATLAB or NetCDF."""
