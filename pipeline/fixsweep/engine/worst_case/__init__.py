"""Performance estimation: the NumPy engine runs a method on coefficients, and each norm is a
semidefinite programme.
"""
