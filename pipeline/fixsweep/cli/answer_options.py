"""What the commands that read a store share: their options, and opening a selection."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import fixsweep
from fixsweep.errors import InputError, shortened

if TYPE_CHECKING:
    import xarray as xr


_Number = TypeVar("_Number", int, float)

Store = Annotated[
    str,
    typer.Argument(metavar="STORE", help="A store: a path or an s3:// URL.", show_default=False),
]
Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select",
        "-s",
        metavar="NAME=VALUES",
        help="Keep only these runs: eta=4,10 or eta=3..10. Repeatable.",
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="Grid entries to tell apart, such as eta,xi."),
]
Tolerance = Annotated[
    float | None, typer.Option(help="Recompute convergence from the traces for this tolerance.")
]
Tuned = Annotated[
    bool, typer.Option("--tuned", help="Each algorithm at its best parameters, on held-out seeds.")
]
Metric = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="iterations, evaluations, seconds, final_error, a count such as calls_F, or one of "
        "the sweep's metrics.",
    ),
]


def names(words: list[str] | None) -> list[str] | None:
    """Names given with commas, or by repeating the option."""
    return (
        None
        if words is None
        else [name.strip() for word in words for name in word.split(",") if name.strip()]
    )


def numbers(option: str, words: list[str] | None, kind: type[_Number]) -> list[_Number]:
    found = []
    for word in names(words) or []:
        try:
            found.append(kind(word))
        except ValueError:
            wanted = (
                "whole numbers, such as 10,100" if kind is int else "numbers, such as 1e-2,1e-4"
            )
            raise InputError(
                f"--{option}: '{shortened(word)}' cannot be read. Give {wanted}."
            ) from None
    return found


def selected(
    store: str,
    select: list[str] | None,
    tolerance: float | None,
    tuned: bool = False,
    metric: str | None = None,
) -> xr.Dataset:
    from fixsweep.results.dataset import selection
    from fixsweep.results.statistics.tolerance import at_tolerance
    from fixsweep.running.store.opening import require_whole

    wanted = selection.parse_selection(select or [])
    require_whole(whole := fixsweep.open(store))
    ds = selection.select(whole, wanted)
    if tolerance is not None:
        ds = at_tolerance(ds, tolerance)
    return ds.fixsweep.tuned(metric) if tuned else ds
