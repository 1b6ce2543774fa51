"""Convex sets and their projections, in the space's inner product. A NaN passes through each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from operator import truediv
from typing import ClassVar, NamedTuple, Self

from fixsweep.errors import InputError
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr, Routine, where
from fixsweep.language.spaces import matrices, polyhedra, rescue
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.spaces.space import Space
from fixsweep.language.spaces.vectors import clip


class Gap(NamedTuple):
    """v − Pv, as a multiple of one vector."""

    share: Expr
    direction: Expr

    @property
    def vector(self) -> Expr:
        return self.share * self.direction


class ConvexSet(ABC):
    may_be_empty = False
    """Whether only a projection shows that it has points."""

    @property
    def length(self) -> int | None:
        """Of its vectors, unless it is given by numbers alone."""
        return graph.common_axis(self.nodes)

    @abstractmethod
    def project(self, v: Expr, space: Space) -> Expr: ...

    @abstractmethod
    def translated(self, shift: Expr) -> "ConvexSet": ...

    def gap(self, v: Expr, space: Space) -> Gap | None:
        """v − Pv, if it has a form that is quicker than the difference."""
        return None

    def proves_empty(self, v: Expr, space: Space) -> Expr:
        """Whether the projection of v fails, though v is finite."""
        return graph.both(graph.is_finite(v), ~graph.is_finite(self.project(v, space)))

    @property
    @abstractmethod
    def nodes(self) -> list[Expr]:
        """All that it is made of."""

    @property
    def parts(self) -> tuple["Basic", ...]:
        """The sets whose intersection it is."""
        raise InputError(
            "a set that depends on a branch or on a swept formula cannot be intersected. Move "
            "the & inside."
        )


@dataclass(frozen=True, eq=False)
class Basic(ConvexSet):
    """Its fields are its arguments. A number stands for a vector of any length."""

    kind: ClassVar[str]
    origin: Expr = field(default=ZERO, kw_only=True)

    @abstractmethod
    def nearest(self, v: Expr, space: Space) -> Expr:
        """As if its origin were 0."""

    def has_points(self, space: Space) -> Expr:
        return ONE

    def project(self, v: Expr, space: Space) -> Expr:
        found = self.nearest(self.moved(v), space)
        return found if self.origin is ZERO else found + self.origin

    def moved(self, v: Expr) -> Expr:
        """As seen from its origin."""
        return v if self.origin is ZERO else v - self.origin

    def translated(self, shift: Expr) -> "Basic":
        return replace(self, origin=shift if self.origin is ZERO else self.origin + shift)

    @property
    def nodes(self) -> list[Expr]:
        """Its arguments, and then its origin."""
        origin, *arguments = (getattr(self, item.name) for item in fields(self))
        return [*(item.node if isinstance(item, Matrix) else item for item in arguments), origin]

    @property
    def parts(self) -> tuple["Basic", ...]:
        return (self,)


def everywhere(condition: Expr) -> Expr:
    return ~graph.largest(~condition) if condition.axis else condition


@dataclass(frozen=True, eq=False)
class Ball(Basic):
    kind = "ball"
    centre: Expr
    radius: Expr

    def has_points(self, space: Space) -> Expr:
        return self.radius >= 0

    def nearest(self, v: Expr, space: Space) -> Expr:
        offset = v if self.centre is ZERO else v - self.centre
        distance = space.norm(offset)
        onto = self.radius / distance * offset
        return where(
            distance <= self.radius, v, onto if self.centre is ZERO else self.centre + onto
        )

    def gap(self, v: Expr, space: Space) -> Gap | None:
        offset = v if self.centre is ZERO else v - self.centre
        distance = space.norm(offset)
        share = where(distance <= self.radius, 0, (distance - self.radius) / distance)
        return Gap(share, offset) if self.origin is ZERO else None


@dataclass(frozen=True, eq=False)
class L1Ball(Basic):
    kind = "l1ball"
    centre: Expr
    radius: Expr

    def has_points(self, space: Space) -> Expr:
        return self.radius >= 0

    def nearest(self, v: Expr, space: Space) -> Expr:
        offset = v - self.centre
        threshold = _threshold("l1_threshold", abs(offset), self.radius, space)
        plain = offset - clip(offset, -threshold, threshold)
        careful = graph.elementwise("sign", offset) * _below_the_peak(
            abs(offset), self.radius, space
        )
        return self.centre + rescue.vector(
            plain, careful, threshold > rescue.HALF_THE_DIGITS * self.radius
        )


@dataclass(frozen=True, eq=False)
class Simplex(Basic):
    """x ≥ 0, with this sum; in L², with this integral."""

    kind = "simplex"
    total: Expr

    def has_points(self, space: Space) -> Expr:
        return self.total >= 0

    def nearest(self, v: Expr, space: Space) -> Expr:
        threshold = _threshold("simplex_threshold", v, self.total, space)
        plain = graph.elementwise("larger", 0, v - threshold)
        careful = _below_the_peak(v, self.total, space)
        return rescue.vector(plain, careful, abs(threshold) > rescue.HALF_THE_DIGITS * self.total)


def _below_the_peak(v: Expr, total: Expr, space: Space) -> Expr:
    """The projection onto a simplex, measured from the largest component, beside which the total
    may vanish.
    """
    lowered = v - graph.largest(v)
    return graph.elementwise(
        "larger", 0, lowered - _threshold("simplex_threshold", lowered, total, space)
    )


def _threshold(op: str, values: Expr, total: Expr, space: Space) -> Expr:
    weights = space.weights(values.axis)
    return graph.node(op, values, total, *([] if weights is None else [weights]))


@dataclass(frozen=True, eq=False)
class Box(Basic):
    kind = "box"
    lower: Expr
    upper: Expr

    def has_points(self, space: Space) -> Expr:
        ordered = graph.both(
            self.lower <= self.upper, graph.both(self.lower < math.inf, self.upper > -math.inf)
        )
        return everywhere(ordered)

    def nearest(self, v: Expr, space: Space) -> Expr:
        return clip(v, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Interval(Box):
    """Of numbers, whatever the space."""

    @property
    def length(self) -> int:
        return 1


@dataclass(frozen=True, eq=False)
class Point(Basic):
    kind = "point"
    point: Expr

    def nearest(self, v: Expr, space: Space) -> Expr:
        return self.point + 0 * v


@dataclass(frozen=True, eq=False)
class Hyperplane(Basic):
    kind = "hyperplane"
    normal: Expr
    offset: Expr

    def has_points(self, space: Space) -> Expr:
        return graph.either(~everywhere(self.normal == 0), self.offset == 0)

    def excess(self, v: Expr, space: Space) -> tuple[Expr, Expr]:
        """⟨a, v⟩ − b and ⟨a, a⟩, which is taken as 1 where a = 0 and so every point belongs."""
        normal = graph.fill(self.normal, v.axis or 1)
        squared = space.inner(normal, normal)
        beyond = where(squared == 0, 0, space.inner(self.normal, v) - self.offset)
        return beyond, where(squared == 0, 1, squared)

    def share(self, v: Expr, space: Space) -> Expr:
        """Of the normal, by which v lies beyond it."""
        unit, in_units = self.rescaled(v)
        plain, careful = (truediv(*plane.excess(v, space)) for plane in (self, in_units))
        return rescue.number(plain, careful / unit, rescue.is_extreme(unit))

    def rescaled(self, v: Expr) -> tuple[Expr, Self]:
        """A unit for its normal, and the same set in that unit."""
        unit = rescue.unit_of(graph.fill(self.normal, v.axis or 1))
        return unit, replace(self, normal=self.normal / unit, offset=self.offset / unit)

    def nearest(self, v: Expr, space: Space) -> Expr:
        return v - self.share(v, space) * self.normal

    def gap(self, v: Expr, space: Space) -> Gap | None:
        if self.origin is not ZERO:
            return None
        return Gap(self.share(v, space), graph.fill(self.normal, v.axis or 1))


@dataclass(frozen=True, eq=False)
class HalfSpace(Hyperplane):
    kind = "halfspace"

    def has_points(self, space: Space) -> Expr:
        return ONE

    def share(self, v: Expr, space: Space) -> Expr:
        return graph.elementwise("larger", 0, super().share(v, space))


@dataclass(frozen=True, eq=False)
class Polyhedron(Basic):
    kind = "polyhedron"
    may_be_empty = True
    matrix: Matrix
    rhs: Expr

    def __post_init__(self) -> None:
        if self.rhs.axis not in (None, self.matrix.rows):
            raise InputError(
                f"{self.matrix} needs {self.matrix.rows:,} right-hand sides, not {self.rhs.axis:,}."
            )

    @property
    def length(self) -> int:
        return self.matrix.columns

    def nearest(self, v: Expr, space: Space) -> Expr:
        return solved((replace(self, origin=ZERO),), v, space)


@dataclass(frozen=True, eq=False)
class Affine(Polyhedron):
    kind = "affine"
    may_be_empty = False

    def has_points(self, space: Space) -> Expr:
        rhs = graph.fill(self.rhs, self.matrix.rows)
        reached = self.matrix.times(matrices.least_norm_inverse(self.matrix, space).times(rhs))
        balance = matrices.row_balance(self.matrix)
        return space.norm(balance * (reached - rhs)) <= 1e-8 * space.norm(balance * rhs)

    def nearest(self, v: Expr, space: Space) -> Expr:
        inverse = matrices.least_norm_inverse(self.matrix, space)
        return v - inverse.times(self.matrix.times(v) - self.rhs)


@dataclass(frozen=True, eq=False)
class Cuts(Basic):
    """The constraints that a shrinking set has gathered."""

    kind = "cuts"
    earlier: Expr

    def nearest(self, v: Expr, space: Space) -> Expr:
        return solved((self,), v, space)


def common_length(sets: Iterable[ConvexSet]) -> int | None:
    return graph.common_axis(graph.fill(0, length) for item in sets if (length := item.length))


def _arguments(
    parts: tuple[Basic, ...], length: int, space: Space
) -> tuple[polyhedra.Outline, list[Expr]]:
    weights = space.weights(length)
    nodes = [graph.fill(1, length) if weights is None else weights]
    nodes += [item for part in parts for item in part.nodes]
    return tuple((part.kind, len(part.nodes) - 1) for part in parts), nodes


def _heights(parts: tuple[Basic, ...]) -> tuple[int, ...]:
    return tuple(part.matrix.rows for part in parts if isinstance(part, Polyhedron))


def _check_in_space_of_x(length: int | None, space: Space) -> None:
    if length not in (None, space.length):
        raise InputError(
            f"a set in the state is of vectors of {space.length:,} components, as x is, not "
            f"{length:,}. Define a set of other vectors in the steps."
        )


def solved(parts: tuple[Basic, ...], v: Expr, space: Space) -> Expr:
    """The projection onto their intersection, found one run at a time."""
    if any(isinstance(part, Cuts) for part in parts):
        _check_in_space_of_x(v.axis or 1, space)
    outline, nodes = _arguments(parts, v.axis or 1, space)
    routine = Routine(polyhedra.projection, (outline,), sizes=_heights(parts))
    return routine.on(v, *nodes, axis=v.axis)


def gathered(parts: tuple[Basic, ...], space: Space) -> Expr:
    """What `Cuts` needs to stand for these sets of x."""
    _check_in_space_of_x(common_length(parts), space)
    outline, nodes = _arguments(parts, space.length, space)
    return Routine(polyhedra.gathered, (outline,), numeric=False, sizes=_heights(parts)).on(*nodes)


@dataclass(frozen=True, eq=False)
class Chosen(ConvexSet):
    """One set or another, run by run."""

    op: str
    condition: Expr
    taken: ConvexSet
    otherwise: ConvexSet

    @property
    def nodes(self) -> list[Expr]:
        return list(dict.fromkeys([self.condition, *self.taken.nodes, *self.otherwise.nodes]))

    @property
    def length(self) -> int | None:
        return common_length((self.taken, self.otherwise))

    def translated(self, shift: Expr) -> "Chosen":
        return replace(
            self, taken=self.taken.translated(shift), otherwise=self.otherwise.translated(shift)
        )

    def project(self, v: Expr, space: Space) -> Expr:
        return graph.elementwise(
            self.op, self.condition, self.taken.project(v, space), self.otherwise.project(v, space)
        )
