"""`fixsweep audit`: run a sweep and small variations of it, to learn whether its
winner's lead is real.
"""
