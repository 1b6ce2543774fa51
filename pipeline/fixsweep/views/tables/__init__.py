"""Answers as tables of text, and those as plain text, CSV, Markdown or LaTeX."""
