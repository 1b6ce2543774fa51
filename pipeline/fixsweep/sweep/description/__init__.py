"""The one description of a sweep: loading gives it, a store keeps it, and
`attributes.py` reads it back.
"""
