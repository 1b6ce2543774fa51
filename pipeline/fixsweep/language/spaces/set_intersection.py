"""C & D. Two half-spaces have a closed form, and all else goes to the solver of `polyhedra`."""

from dataclasses import dataclass

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import NAN, Expr, where
from fixsweep.language.spaces import rescue
from fixsweep.language.spaces.sets import Basic, ConvexSet, HalfSpace, common_length, solved
from fixsweep.language.spaces.space import Space

MAX_BALLS = 3
MAX_MEMBERS = 100
# Bounds on sin² of the angle between two normals.
_NARROW = 1e-8  # their Gram determinant has lost half its digits
_PARALLEL_BY_GRAM = 1e-14  # it is rounding noise
_PARALLEL = 1e-28  # the angle itself is


@dataclass(frozen=True, eq=False)
class Intersection(ConvexSet):
    may_be_empty = True
    members: tuple[Basic, ...]

    def __post_init__(self) -> None:
        if len(self.members) > MAX_MEMBERS:
            raise InputError(
                f"more than {MAX_MEMBERS} sets are intersected. Give the inequalities as a "
                "polyhedron."
            )
        kinds = [part.kind for part in self.members]
        if "l1ball" in kinds or kinds.count("ball") > MAX_BALLS:
            raise InputError(
                f"an intersection takes no l1ball, and up to {MAX_BALLS} balls. Project onto each "
                "in turn."
            )

    @property
    def parts(self) -> tuple[Basic, ...]:
        return self.members

    @property
    def length(self) -> int | None:
        return common_length(self.members)

    @property
    def nodes(self) -> list[Expr]:
        return [item for part in self.members for item in part.nodes]

    def translated(self, shift: Expr) -> "Intersection":
        return Intersection(tuple(part.translated(shift) for part in self.members))

    def project(self, v: Expr, space: Space) -> Expr:
        match self.members:
            case (HalfSpace() as first, HalfSpace() as second):
                share1, share2 = _shares_of_normals(first, second, v, space)
                return v - share1 * first.normal - share2 * second.normal
        return solved(self.members, v, space)

    def proves_empty(self, v: Expr, space: Space) -> Expr:
        match self.members:
            # From numbers that the projection has anyway.
            case (HalfSpace() as first, HalfSpace() as second):
                excesses = [part.excess(part.moved(v), space)[0] for part in (first, second)]
                share, _ = _shares_of_normals(first, second, v, space)
                return graph.both(graph.is_finite(excesses[0] + excesses[1]), share != share)
        return super().proves_empty(v, space)


def _shares_of_normals(
    first: HalfSpace, second: HalfSpace, v: Expr, space: Space
) -> tuple[Expr, Expr]:
    (unit1, in_units1), (unit2, in_units2) = first.rescaled(v), second.rescaled(v)
    plain1, plain2, unsound = _shares(first, second, v, space, careful=False)
    careful1, careful2, _ = _shares(in_units1, in_units2, v, space, careful=True)
    needed = graph.either(unsound, graph.either(rescue.is_extreme(unit1), rescue.is_extreme(unit2)))
    share1 = rescue.number(plain1, careful1 / unit1, needed)
    share2 = rescue.number(plain2, careful2 / unit2, needed)
    return share1, share2


def _shares(
    first: HalfSpace, second: HalfSpace, v: Expr, space: Space, careful: bool
) -> tuple[Expr, Expr, Expr]:
    """Of each normal in v − Pv, and whether they rest on a determinant that has cancelled."""
    (e1, g1), (e2, g2) = (part.excess(part.moved(v), space) for part in (first, second))
    g = space.inner(graph.fill(first.normal, v.axis or 1), second.normal)
    alone1, alone2 = (graph.elementwise("larger", 0, share) for share in (e1 / g1, e2 / g2))
    beyond1, beyond2 = e1 / graph.sqrt(g1), e2 / graph.sqrt(g2)
    if careful:
        across = graph.fill(second.normal - g / g1 * first.normal, v.axis or 1)
        determinant = g1 * where(g == 0, g2, space.inner(across, across))
        parallel = determinant <= _PARALLEL * g1 * g2
        together2 = (g1 * e2 - g * e1) / determinant
        # As it is without rounding.
        together2 = where(g > 0, graph.minimum(together2, alone2), together2)
        together1 = (e1 - g * together2) / g1
    else:
        determinant = g1 * g2 - g * g
        parallel = determinant <= _PARALLEL_BY_GRAM * g1 * g2
        together1, together2 = (g2 * e1 - g * e2) / determinant, (g1 * e2 - g * e1) / determinant
    apart = graph.both(g < 0, beyond1 + beyond2 > 1e-12 * (abs(beyond1) + abs(beyond2)))
    only1 = where(parallel, beyond1 >= beyond2, e2 <= alone1 * g)
    only2 = where(parallel, 1, e1 <= alone2 * g)
    share1 = where(only1, alone1, where(only2, 0, together1))
    share2 = where(only1, 0, where(only2, alone2, together2))
    unsound = graph.both(
        determinant <= _NARROW * g1 * g2, graph.either(parallel, ~graph.either(only1, only2))
    )
    return where(graph.both(parallel, apart), NAN, share1), share2, unsound
