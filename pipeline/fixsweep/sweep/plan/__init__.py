"""A sweep -> blocks of work: their size, their engine, and a fingerprint of each run."""
