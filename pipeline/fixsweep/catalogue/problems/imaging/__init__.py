"""Blurs, wavelets and measures of quality. An image is the vector of its pixels, row by row."""
