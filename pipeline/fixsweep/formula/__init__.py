"""Text -> expression graph."""
