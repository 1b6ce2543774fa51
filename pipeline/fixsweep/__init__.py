"""Parameter sweeps of fixed-point algorithms."""
