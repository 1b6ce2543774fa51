"""The mathematics that formulas are built from: inner products, vectors, matrices and
convex sets.
"""
