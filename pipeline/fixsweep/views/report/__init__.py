"""Whole documents: the HTML report of a sweep, and the paper's figures and table."""
