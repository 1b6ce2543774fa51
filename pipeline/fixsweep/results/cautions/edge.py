"""Is a best value on the edge of what was swept, and still improving?"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fixsweep.errors import InputError, listed
from fixsweep.language.graphs.graph import Expr, walk
from fixsweep.language.graphs.operations import OPERATIONS, Kind
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.results.cautions.leads import Lead, is_logarithmic, leads
from fixsweep.results.cautions.verdict import Grounds, Verdict, fails, holds, skipped
from fixsweep.results.dataset import boxes, grid, own_values, scope
from fixsweep.results.dataset.dependence import who_reads
from fixsweep.results.dataset.labels import Level, as_texts, setting, symbol, value_text
from fixsweep.results.dataset.metrics import Metric
from fixsweep.results.dataset.outline import is_outline, own_part

_WORTHWHILE = 0.02  # a smaller gain is a plateau
_NEGLIGIBLE = 1e-3
# On a fine grid neighbours hardly differ, so the edge is set against a value a fifth of the way in.
_STRETCH = 5
_UPDATES = np.array([3.0, 10, 100, 1000])


class _End(NamedTuple):
    """One end of a parameter's values."""

    order: list[int]  # their places, from this end inward
    stretch: int  # how far in lies the value that the edge is set against


def check_edge(
    ds: xr.Dataset, metric: Metric, choices: Mapping[str, Mapping[str, int]], claim: str
) -> Verdict:
    tested, found, at_zero = set(), [], []
    ordered = _ordered_dimensions(ds, next(iter(choices.values()), {}), choices)
    for algorithm, choice in sorted(choices.items(), key=lambda item: item[0] != claim):
        for dim, (order, readers) in ordered.items():
            if algorithm in readers:
                (name,) = grid.members(ds, dim)
                if (end := _nearest_end(ds, name, order, choice[dim])) is None:
                    continue
                if not (lead := _gain_at_edge(ds, algorithm, metric, choice, dim, end)):
                    tested.add(f"{algorithm}'s {_symbol(ds, name)}")
                elif value_text(grid.values_of(ds, name)[end.order[0]]) == "0":
                    at_zero.append(f"{algorithm}'s {_symbol(ds, name)}")
                else:
                    found.append((algorithm, name, lead))
    if not found:
        left = _left(ds, at_zero, {*next(iter(choices.values()), {})} - {*ordered})
        if not tested and at_zero:
            return skipped(left[0], opens_with_name=True)
        if not tested and any(readers for _, readers in ordered.values()):
            return skipped("the selection leaves out the values at the edge of the grid")
        if not tested:
            return skipped("no parameter of an algorithm is swept over values that have an order")
        inside = (
            f"for {listed(sorted(tested))}, the best value is inside the grid or no longer gaining"
        )
        return holds("; ".join([inside, *left]))
    (algorithm, name, lead), *others = found
    also = listed(f"{label}'s {_symbol(ds, entry)}" for label, entry, _ in others) if others else ""
    detail = (
        f"{algorithm}'s best {_symbol(ds, name)} is on the edge of the grid and still improving: "
        f"{lead}"
    )
    return fails(
        detail + f"; so too for {also}" * bool(also),
        Grounds(algorithm=algorithm, x=name),
        opens_with_name=True,
    )


def _left(ds: xr.Dataset, at_zero: list[str], unordered: set[str]) -> list[str]:
    """Most ranges end at 0, so that is no failure."""
    found = []
    if at_zero:
        found.append(
            f"{listed(at_zero)} {'is' if len(at_zero) == 1 else 'are'} best at 0, the end of the "
            "grid, and still improving; whether a value beyond 0 is allowed was not judged"
        )
    if names := [_symbol(ds, name) for name in grid.entries(ds, sorted(unordered))]:
        found.append(f"{listed(names)} had no order to judge by")
    return found


def _symbol(ds: xr.Dataset, name: str) -> str:
    return symbol(own_values.plain_names(ds, [name])[0])


def _ordered_dimensions(
    ds: xr.Dataset, dims: Iterable[str], algorithms: Iterable[str]
) -> dict[str, tuple[list[int], list[str]]]:
    """Those whose values have an order: their places in it, and who reads them."""
    found = {}
    for dim in dims:
        names = grid.members(ds, dim)
        if len(names) == 1 and (order := _order(grid.values_of(ds, names[0]))):
            found[dim] = order, who_reads(ds, dim, algorithms)
    return found


def _nearest_end(ds: xr.Dataset, name: str, order: list[int], best: int) -> _End | None:
    """None if a selection has left out that end of the grid, or all the values next to it."""
    step = 1 if order.index(best) < len(order) / 2 else -1
    order, values = order[::step], grid.values_of(ds, name)
    if not any(part.name in ds[name].dims for part in scope.narrowed(ds)):
        return _End(order, max(1, len(order) // _STRETCH))
    swept = scope.swept_values(ds, name)
    if swept is None or (whole := _order(swept)) is None:
        return None
    outer = [swept[place] for place in whole[::step][: 1 + max(1, len(whole) // _STRETCH)]]
    stretch = sum(value in outer for value in values) - 1
    return _End(order, stretch) if values[order[0]] == outer[0] and stretch > 0 else None


def _at(ds: xr.Dataset, algorithm: str, places: Mapping[str, int | list[int]]) -> xr.Dataset:
    """The algorithm's numbers at these places, in memory."""
    if is_outline(ds):
        own = own_part(ds, algorithm).isel(places, missing_dims="ignore")
        return boxes.sampled(own).isel(algorithm=0)
    return ds.isel({**places, "algorithm": grid.values_of(ds, "algorithm").index(algorithm)})


def _gain_at_edge(
    ds: xr.Dataset,
    algorithm: str,
    metric: Metric,
    choice: Mapping[str, int],
    dim: str,
    end: _End,
) -> Lead | None:
    (name,) = grid.members(ds, dim)
    values, best = grid.values_of(ds, name), choice[dim]
    texts, (plain,) = as_texts(values), own_values.plain_names(ds, [name])
    order, stretch = end
    edge = order[0]

    def gain(other: int) -> Lead | None:
        labels = [setting(plain, texts[place]) for place in (edge, other)]
        pair = _at(ds, algorithm, {**choice, dim: [edge, other]})
        pair = pair.drop_vars(
            [key for key, item in pair.coords.items() if key == "algorithm" or dim in item.dims]
        )
        pair = pair.rename_dims({dim: "algorithm"}).assign_coords(
            algorithm=np.array(labels, dtype=object)
        )
        return leads(pair, metric, labels[0]).get(labels[1]) if labels[0] != labels[1] else None

    if order.index(best) >= stretch:
        return None
    if best != edge and ((tie := gain(best)) is None or tie.wins < 0.5):
        return None
    if (lead := gain(order[stretch])) is None or not lead.is_clear:
        return None
    if is_logarithmic(ds.sel(algorithm=[algorithm]), metric):
        return None if lead.gap < _WORTHWHILE else lead
    # Such a metric may have any offset, so a small gain must also be small beside that over the
    # whole range.
    size, whole = float(abs(_at(ds, algorithm, choice)[metric.variable]).median()), gain(order[-1])
    return None if whole and lead.gap < min(_NEGLIGIBLE * size, whole.gap / 8) else lead


def _order(values: list[Level]) -> list[int] | None:
    """Numbers have one, and so do formulas that differ in one number, and sequences
    that do not cross.
    """
    if not isinstance(values[0], str):
        # A switch has no beyond.
        return None if {*values} == {0, 1} else np.argsort(values).tolist()
    try:
        formulas = [parse_formula(value) for value in values]
    except InputError:
        return None
    if all(formula.template is formulas[0].template for formula in formulas):
        table = np.array([formula.numbers for formula in formulas])
        if (differs := np.ptp(table, axis=0) > 0).sum() == 1:
            return np.argsort(table[:, differs].ravel()).tolist()
    sequences = np.array([_first_terms(formula.expr) for formula in formulas])
    order = np.argsort(sequences.sum(axis=1))
    return order.tolist() if (np.diff(sequences[order], axis=0) >= 0).all() else None


def _first_terms(formula: Expr) -> np.ndarray:
    """NaN unless it is a sequence in n."""
    found: dict[Expr, Any] = {}
    for item in walk([formula]):
        meaning = OPERATIONS[item.op].numpy
        if item.op == "constant" or item.value == "n":
            found[item] = _UPDATES if item.value == "n" else np.full_like(_UPDATES, item.value)
        elif meaning and item.kind is Kind.ELEMENTWISE:
            with np.errstate(all="ignore"):
                found[item] = meaning(*(found[arg] for arg in item.args))
        else:
            return np.full_like(_UPDATES, np.nan)
    return found[formula]
