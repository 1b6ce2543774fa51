"""Answers from a sweep's Dataset. Nothing here knows how the Dataset was made."""
