"""The expression graph that both engines run, and its value by NumPy."""
