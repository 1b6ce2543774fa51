"""Whether the convergence theorems cover a sweep."""
