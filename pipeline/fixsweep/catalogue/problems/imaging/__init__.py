"""Blurs and wavelets. An image is the vector of its pixels, row by row."""
