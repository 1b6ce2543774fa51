"""Arguments about formulas. They may take any time, so only the process in `prover` runs them."""
