"""The user's Python functions: loading them, telling them apart, and sending them to workers."""
