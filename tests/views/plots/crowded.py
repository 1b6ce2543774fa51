"""Plots with much to fit, and an independent look at where Matplotlib draws their text."""

import functools
import io
from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text
from results.handmade import from_traces
from support import results, sweep, untimed

SEVEN = ["MIMVA", "MMVA", "MIMHA", "MMHA", "iMann", "Picard", "RestartedHalpern"]
FORMULAS = ["1/(n+1)^2", "min(1, 10/(n+1)^1.5)", "0.9*n/(n+1)/log(n+2)^2", "100/(n+1)^2"]


@functools.cache
def traced(count):
    def trace(n, algorithm, eta, xi, seed):
        return (1 + seed) * 0.5 ** (n / (1 + SEVEN.index(algorithm) + eta / 10 + FORMULAS.index(xi)))

    grid = {"eta": [0.125, 3, 10, 30, 100], "xi": FORMULAS, "seed": range(2)}
    return from_traces(trace, 1e-6, limit=300, algorithm=SEVEN[:count], **grid)


@functools.cache
def solved(count, problem="fermat-weber"):
    return results(sweep(problem, algorithm=SEVEN[:count], record={"iterates": problem == "fermat-weber"}))


@functools.cache
def shipped(name):
    return results(untimed(name) | {"stop": {"max_iterations": 3}})


# By name: the dataset for so many algorithms, the kind and its options.
PLOTS = {
    "convergence": (traced, "convergence", {}),
    "convergence in panels": (traced, "convergence", {"panels": "xi"}),
    "convergence by formula": (traced, "convergence", {"by": "xi"}),
    "heatmap": (traced, "heatmap", {"x": "eta", "y": "xi"}),
    "heatmap with formulas across": (traced, "heatmap", {"x": "xi", "y": "eta"}),
    "parameter": (traced, "parameter", {"x": "eta"}),
    "parameter of formulas": (traced, "parameter", {"x": "xi"}),
    "sensitivity": (traced, "sensitivity", {}),
    "distribution": (traced, "distribution", {}),
    "profile": (traced, "profile", {}),
    "solution": (solved, "solution", {}),
    "signals": (lambda count: solved(count, "lasso"), "solution", {}),
    "images": (lambda count: shipped("deblur").isel(algorithm=slice(count)), "solution", {}),
    "path": (solved, "path", {}),
    "flat path": (solved, "path", {"components": [1, 2]}),
    "anchors": (solved, "anchors", {}),
}


def drawn_texts(figure):
    """Each text that a rendering draws, with its box and its size in points."""
    seen, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            seen[text] = (text.get_text(), text.get_window_extent(renderer), text.get_fontsize())

    with patch.object(Text, "draw", noting):
        figure.savefig(io.BytesIO(), format="rgba")
    return list(seen.values())


def faults(figure):
    texts, page = drawn_texts(figure), figure.bbox.padded(1)
    assert texts
    return [
        *(f"{a!r} meets {b!r}" for (a, one, _), (b, other, _) in combinations(texts, 2) if one.overlaps(other)),
        *(f"{a!r} is cut" for a, box, _ in texts if not (page.contains(*box.min) and page.contains(*box.max))),
        *(f"{a!r} is tiny" for a, _, points in texts if points < 5.5),
    ]
