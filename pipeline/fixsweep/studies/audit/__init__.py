"""`fixsweep audit`: run a sweep and small variations of it, to learn whether a lead is real."""
