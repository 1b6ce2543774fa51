"""What runs many sweeps to answer one question."""
