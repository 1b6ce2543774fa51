"""Readers for sweep files and data files, as people and their programs save them."""
