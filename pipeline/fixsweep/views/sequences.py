"""The sequences, such as ξₙ = c/(n+1)^q, whose formula has swept names that nothing else reads."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd
import xarray as xr

from fixsweep.catalogue.methods import named_method
from fixsweep.errors import InputError
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.names import ascii_name
from fixsweep.results.dataset import grid, origin, roles
from fixsweep.results.dataset.attributes import description, entry_name
from fixsweep.results.statistics.factors import Factors, Groups
from fixsweep.results.statistics.sensitivity import sensitivity
from fixsweep.sweep.description.records import Description, Swept


def with_sequences(
    ds: xr.Dataset, metric: str | None, groups: Groups | None = None, by: grid.Names = None
) -> pd.DataFrame:
    """The Sobol indices, and a further row for each such sequence."""
    return sensitivity(ds, metric, groups, by, _sequences)


def _sequences(ds: xr.Dataset, label: str) -> Factors:
    """Of one algorithm."""
    stated = description(ds)
    if label not in stated.algorithms or not origin.described(ds, origin.METHOD):
        return {}
    values = stated.algorithms[label].values
    varied = {entry_name(ds, name): name for name in grid.entries(ds, grid.varied(ds))}
    swept = {
        name: varied[value.coordinate]
        for name, value in values.items()
        if isinstance(value, Swept) and value.coordinate in varied
    }
    uses = {
        name: _names_in(
            stated.swept.get(value.coordinate, []) if isinstance(value, Swept) else [value]
        )
        for name, value in values.items()
    }
    outside, found = _read_directly(stated, label), {}
    for name in (name for name in values if roles.is_methods(ds, name)):
        inner = _ingredients([name], uses)
        # What can be reached without passing through it is not its alone.
        roots = [other for other in values if other in outside or other not in inner]
        shared = _ingredients(roots, {**uses, name: set()})
        members = [swept[other] for other in swept if other == name or other in inner - shared]
        dims = list(dict.fromkeys(str(ds[member].dims[0]) for member in members))
        if len(dims) > 1 and {*grid.entries(ds, dims)} == {*members}:
            found["+".join(members) if name in swept else name] = dims
    return found


def _names_in(values: Iterable[object]) -> set[str]:
    names: set[str] = set()
    for value in values:
        if isinstance(value, str) and not _is_number(value):
            with suppress(InputError):
                names |= parse_formula(value).names
    return names


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+.\de]+", text)) and text != "e"


def _ingredients(names: Iterable[str], uses: dict[str, set[str]]) -> set[str]:
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += uses.get(name, ())
    return found


def _read_directly(stated: Description, label: str) -> set[str]:
    """By the steps, the problem or a measure. It may hold further words."""
    tables, record = stated.tables, stated.algorithms[label]
    own = {key: tables.algorithms.get(label, {}).get(key) for key in ("steps", "state")}
    texts = _texts([own, tables.problems, tables.points, tables.stop, tables.record])
    words = {word for text in texts for word in re.findall(r"[^\W\d]\w*", text)}
    # As printed, a name may have an index, or stand in a product without a sign.
    names = {ascii_name(word).split("_")[0] for word in words} | {*map(ascii_name, words)}
    names |= {name for word in words for name in _names_in([word])}
    method = named_method(record.method) if record.method else None
    return names | {"seed", "instance", *(method.parameters if method else ())}


def _texts(item: object) -> Iterator[str]:
    if isinstance(item, str):
        yield item
    elif isinstance(item, dict | list):
        for part in item.values() if isinstance(item, dict) else item:
            yield from _texts(part)
