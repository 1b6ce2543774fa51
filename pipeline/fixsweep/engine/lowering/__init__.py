"""Rewrite what NumPy's engine leaves to Python, one run at a time, into what a kernel can do.

Most rewritten forms are quick methods that give NaN where they are in doubt, and the kernel then
calls the careful routine. Stores know a run by its graph before this rewriting.
"""
