"""Plots. Each kind turns a Dataset into a `Chart`.

Bokeh draws it for web pages, hvPlot for notebooks and Matplotlib for paper.
"""
