"""The compiled engine: one fused loop of LLVM vector instructions for each program, with runs as
the lanes.
"""
