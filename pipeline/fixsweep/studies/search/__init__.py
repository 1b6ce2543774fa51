"""A search that tries a generation at a time, for `tune` and for the audit."""
