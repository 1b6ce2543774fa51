"""Text to syntax trees, steps and definitions, and back."""
