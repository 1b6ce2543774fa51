"""`fixsweep boundary`: the value of one entry at which half of the runs converge."""
