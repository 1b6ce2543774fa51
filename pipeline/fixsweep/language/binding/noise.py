"""Fresh draws in the steps: hashes of the seed, the place, n, the pass and the component.

No generator has a state, so engines, workers and resumes agree.
"""

import math
import zlib
from collections.abc import Sequence
from functools import partial, reduce

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr, N
from fixsweep.language.spaces import vectors

_hashed = partial(graph.elementwise, "hashed")


def fresh(draw: str, length: int, seed: Expr, passes: Sequence[Expr]) -> Expr:
    """`draw` is `rand` or `randn`, and its place. `passes` count in the loops around it."""

    def uniform(stream: str) -> Expr:
        place = graph.as_expr(zlib.crc32(f"{draw}{stream}".encode()))
        key = reduce(_hashed, [seed, place, N, *passes])
        return _hashed(key, vectors.numbering(length) if length > 1 else graph.ONE)

    value = uniform("")
    if draw.startswith("randn"):  # by Box and Muller
        radius = graph.sqrt(-2 * graph.elementwise("log", 1 - value))
        value = radius * graph.elementwise("cos", 2 * math.pi * uniform(" angle"))
    return value
