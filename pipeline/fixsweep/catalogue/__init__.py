"""The built-in methods and problems."""
