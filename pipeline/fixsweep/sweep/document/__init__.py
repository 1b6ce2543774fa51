"""A sweep file's tables, checked: its sections, entries, algorithms and problem."""
