"""MIMVA as a researcher would write it: one run, a NumPy loop. It imports nothing of fixsweep."""

import numpy as np


def balls(x, centres):
    offsets = x - centres
    distances = np.sqrt((offsets * offsets).sum(axis=1))
    mean = (centres + offsets / np.maximum(distances, 1)[:, None]).mean(axis=0)
    return mean / max(np.sqrt(mean @ mean), 1)


def weiszfeld(x, anchors):
    offsets = x - anchors
    strengths = 1 / np.sqrt((offsets * offsets).sum(axis=1))
    return strengths @ anchors / strengths.sum()


def trace(on_balls, points, x, eta, updates=1000):
    operator, contraction = (balls, 0.1) if on_balls else (weiszfeld, 0.9)
    errors, x_prev = np.empty(updates + 1), x
    for n in range(1, updates + 2):
        errors[n - 1] = np.abs(x).max() if on_balls else np.sqrt((x - 5) @ (x - 5))
        step = x - x_prev
        length, cap = np.sqrt(step @ step), (n - 1) / (n + eta - 1)
        w = x + (min(10 / (n + 1) ** 2 / length, cap) if length else cap) * step
        psi, nu = 1 / (100 * (n + 1) ** 2), 1 / (n + 1)
        x_prev, x = x, nu * contraction * x + (1 - nu) * (psi * w + (1 - psi) * operator(w, points))
    return errors
