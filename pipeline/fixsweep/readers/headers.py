"""What a column's header says about it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_COORDINATE = re.compile(
    r"([xyz]_?\d*|[xyz][ _-]?coord\w*|lat|latitude|lon|lng|long|longitude|easting|northing)"
)
_IDENTIFIER = re.compile(
    r"#|№|(.*[ _-])?(id|no|nr|num|number|index|idx|code|name|label)\.?"
    r"|[fo]id|objectid|unnamed: \d+|row|rank"
    r"|zip|postcode|town|city|site|station|point|node|anchor|ball|customer"
)
_ATTRIBUTE = re.compile(
    r"pop|population|demand|capacity|cost|mass|year|gewicht|poids|peso|权重|вес"
)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|合计|总计|итого):?")


def folded(header: str) -> str:
    """A header without letter case, quotes or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split()).strip("'\"")


def bare(header: str) -> str:
    """A folded header without its unit: `Weight (kg)` gives `weight`."""
    return re.sub(r"\s?[(\[][^(\[]*[)\]]$|[:*]$", "", folded(header))


def is_one_of(header: str, names: Iterable[str]) -> bool:
    return bare(header) in map(folded, names)


def resembles(header: str, names: Iterable[str]) -> bool:
    """Whether a header such as `weight_kg` has one of the longer names as a word."""
    return any(
        len(name) > 2 and folded(name) in re.split(r"[\W_\d]+", folded(header)) for name in names
    )


def is_coordinate(header: str) -> bool:
    return bool(_COORDINATE.fullmatch(bare(header)))


def axis_order(headers: Sequence[str]) -> list[int]:
    """The positions that put columns called x, y, z, or x1, x2, …, in that order; others stay as
    they are.
    """
    names = [bare(header).replace("_", "") for header in headers]
    count = len(names)
    for axes in (
        list("xyz"[:count]),
        *([f"x{k}" for k in range(first, first + count)] for first in (0, 1)),
    ):
        if sorted(names) == sorted(axes):
            place = {name: at for at, name in enumerate(names)}
            return [place[axis] for axis in axes]
    return list(range(count))


def is_identifier(header: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(bare(header)))


def is_attribute(header: str) -> bool:
    """Whether the header names something that a place has, not where it is."""
    return bool(_ATTRIBUTE.fullmatch(bare(header)))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(bare(label)))
