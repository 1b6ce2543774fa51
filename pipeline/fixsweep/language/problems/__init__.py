"""What a problem is, and the two that a user makes: typed, or from Python functions."""
