"""Colours, dashes and markers. Lines differ in all three, so they stay distinct in greyscale."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from fixsweep.results.dataset import grid
from fixsweep.results.dataset.attributes import description

INK, MUTED, GRID, MISSED = "#1f2430", "#5b6370", "#e4e7eb", "#c9ccd1"
EDGE, TRUTH = "#9da1a9", "#c3c7ce"
COLOUR_MAP = "viridis"
BAND_OPACITY, PALE_OPACITY = 0.15, 0.35

# Bokeh's names, with Matplotlib's.
MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "inverted_triangle": "v",
    "plus": "P",
    "star": "*",
}
# 6 and 7 share no factor: 42 lines are distinct
_DASHES = [(), (5, 2), (1, 2), (6, 2, 1, 2), (3, 2), (9, 2)]

# A built-in looks the same in every sweep. The first seven are Okabe and Ito's colours for
# colour-blind readers.
_BUILT_IN = {
    "mimva": "#D55E00",
    "mmva": "#0072B2",
    "mimha": "#009E73",
    "mmha": "#CC79A7",
    "imann": "#E69F00",
    "cq": "#56B4E9",
    "picard": "#222222",
    "mima": "#6A3D9A",
    "mann": "#8C564B",
    "halpern": "#117777",
    "viscosity": "#999933",
    "ishikawa": "#7F7F7F",
    "tikhonovmann": "#882255",
    "fastkm": "#332288",
    "adaptivehalpern": "#66A61E",
    "restartedhalpern": "#E7298A",
    "anderson": "#B2182B",
}
# Seven apart, two share a marker, so they are far apart in colour.
_OWN = ["#C51B7D", "#1B7837", "#3F51B5", "#A6761D", "#00ACC1", "#E41A1C", "#546E7A", "#7CB342"]
_OWN += ["#9C27B0", "#F2A900", "#0D2B6B", "#FF8A80", "#004D40", "#FF6D00", "#5D3A1A", "#9FA8DA"]


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: tuple[int, ...] = ()
    marker: str = "circle"  # or empty
    width: float = 1  # of a line, relative to the usual


def algorithm_style(ds: xr.Dataset, algorithm: str) -> Style:
    if (name := algorithm.casefold()) in _BUILT_IN:
        return _numbered(list(_BUILT_IN).index(name), _BUILT_IN[name])
    # The attribute lists the whole sweep, so a selection does not change anyone's colour.
    labels = dict.fromkeys([*description(ds).algorithms, *grid.values_of(ds, "algorithm")])
    own = [label for label in labels if label.casefold() not in _BUILT_IN].index(algorithm)
    return _numbered(len(_BUILT_IN) + own, _OWN[own % len(_OWN)])


def value_styles(count: int) -> list[Style]:
    """Styles for the values of a parameter, from dark to light."""
    from matplotlib import colormaps, colors  # slow to import, and a web page seldom needs it

    return [
        _numbered(at, colors.to_hex(colormaps[COLOUR_MAP](shade)))
        for at, shade in enumerate(np.linspace(0, 0.85, count))
    ]


def _numbered(number: int, colour: str) -> Style:
    return Style(colour, _DASHES[number % len(_DASHES)], list(MARKERS)[number % len(MARKERS)])
