"""`fixsweep tune`: search the swept parameters of each method for their best values."""
