"""The kinds of plot by name, and saving one."""

from collections.abc import Callable
from inspect import signature
from pathlib import Path

import xarray as xr

from fixsweep.errors import InputError, shortened, suggestion
from fixsweep.views.plots.chart import Chart
from fixsweep.views.plots.convergence import convergence
from fixsweep.views.plots.indices import sensitivity
from fixsweep.views.plots.output import checked_output, write
from fixsweep.views.plots.parameters import heatmap, parameter
from fixsweep.views.plots.path import anchors, path
from fixsweep.views.plots.shares import distribution, profile
from fixsweep.views.plots.sizes import Size, checked_size
from fixsweep.views.plots.solution import solution

_BUILDERS: list[Callable[..., Chart]] = [
    convergence,
    heatmap,
    parameter,
    sensitivity,
    distribution,
    profile,
    solution,
    path,
    anchors,
]
KINDS = {builder.__name__: builder for builder in _BUILDERS}
SUFFIXES = (".html", ".png", ".pdf", ".svg")


def require_kind(kind: str, options: dict[str, object]) -> None:
    if kind not in KINDS:
        raise InputError(f"'{shortened(kind)}' is not a kind of plot. {suggestion(kind, KINDS)}")
    known = list(signature(KINDS[kind]).parameters)[1:]
    for option in options:
        if option not in known:
            raise InputError(
                f"The {kind} plot has no option '{option}'. {suggestion(option, known)}"
            )


def chart(ds: xr.Dataset, kind: str, **options: object) -> Chart:
    require_kind(kind, options)
    return KINDS[kind](ds, **options)


def save(plot: Chart, file: str | Path, caption: bool = True, size: Size | None = None) -> Path:
    """Writes the format that the file's suffix names."""
    target = checked_output(file, SUFFIXES)
    checked_size(size, target)
    # Each back end takes a second or more to import, and only one is needed.
    if target.suffix.lower() == ".html":
        from fixsweep.views.plots.page import chart_page

        return write(target, chart_page(plot))
    from fixsweep.views.plots.printed import image

    return write(target, image(plot, target.suffix.lower()[1:], caption, size))
