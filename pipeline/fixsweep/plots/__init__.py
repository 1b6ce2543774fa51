"""Plots. Each kind turns a Dataset into a `Chart`, which hvPlot draws for screens and Matplotlib for paper."""
