"""Sweep file -> validated sweep -> plan of blocks."""
