"""Text to one recurrence. Nothing here reads or writes a file."""
