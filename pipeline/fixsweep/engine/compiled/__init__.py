"""The compiled engine: one fused Numba loop for each program, with runs as the vector lanes."""
