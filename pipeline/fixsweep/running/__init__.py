"""A validated sweep to a complete store."""
