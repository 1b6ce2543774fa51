"""A sweep file or dict to a validated sweep, its description, and a plan of its blocks."""
