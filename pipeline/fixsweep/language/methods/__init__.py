"""What a method is, and how one that is written in Python becomes steps."""
