"""Whether a win is real, as far as a store alone can tell.

The audit adds the checks that need further runs.
"""
