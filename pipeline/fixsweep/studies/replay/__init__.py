"""Selected runs of a store, computed again with their iterates and checked against it."""
