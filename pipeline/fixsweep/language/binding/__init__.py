"""Names in formulas -> the graph that one algorithm runs on one problem."""
