"""The sets of `split-feasibility`, given as tables."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, maximum, minimum, node, total, where
from fixsweep.language.problems.problem import data, product, sized
from fixsweep.language.spaces import matrices, rescue, sets
from fixsweep.language.spaces.linear_algebra import dense, row_balance
from fixsweep.language.spaces.space import Space

SET_KEYS: dict[str, dict[str, object]] = {
    "ball": {"centre": 0, "radius": 1},
    "box": {"lower": -math.inf, "upper": math.inf},
    "half-space": {"normal": None, "offset": 0},
    "affine": {"matrix": None, "rhs": 0},
    "l1-ball": {"centre": 0, "radius": 1},
}
"""Each set's keys and their defaults; None must be given."""
_SCALARS = ("radius", "offset")
_PLAIN_SETS: dict[str, Callable[..., sets.Basic]] = {
    "ball": sets.Ball,
    "box": sets.Box,
    "half-space": sets.HalfSpace,
    "l1-ball": sets.L1Ball,
}


def soft_threshold(x: Expr, threshold: Expr) -> Expr:
    return x - minimum(maximum(x, -threshold), threshold)


class SetTable:
    """A set of vectors of this length, with one value for `each`.

    `label` keeps its arrays apart from another set's.
    """

    def __init__(self, label: str, table: Mapping[str, Any], each: str, length: int) -> None:
        self.label, self.kind, self.each, self.axis = label, table["set"], each, length
        self.sizes: dict[str, int] = {}
        values = SET_KEYS[self.kind] | {key: value for key, value in table.items() if key != "set"}
        if missing := [key for key, value in values.items() if value is None]:
            raise InputError(f"{label}.{missing[0]}: it is missing. A {self.kind} set needs it.")
        own = (
            self.affine_arrays(values, length)
            if self.kind == "affine"
            else self.plain_arrays(values, length)
        )
        self.arrays = {f"{label}.{key}": value for key, value in own.items()}

    def plain_arrays(self, values: Mapping[str, Any], length: int) -> dict[str, np.ndarray]:
        arrays = {}
        for key, value in values.items():
            scalar = key in _SCALARS
            if scalar and np.ndim(value):
                raise InputError(
                    f"{self.label}.{key}: a list where a number belongs. Give one number."
                )
            arrays[key] = (
                np.array(value, float)
                if scalar
                else sized(f"{self.label}.{key}", value, length, self.each)
            )
        if arrays.get("radius", 0) < 0 or np.any(arrays.get("lower", 0) > arrays.get("upper", 0)):
            raise InputError(
                f"{self.label}: the set is empty. A radius is 0 or more, and lower is at most "
                "upper."
            )
        if "normal" in arrays and not arrays["normal"].any():
            raise InputError(f"{self.label}.normal: it is zero. Give a direction.")
        return arrays

    def affine_arrays(self, values: Mapping[str, Any], length: int) -> dict[str, np.ndarray]:
        matrix = dense(values["matrix"])
        if matrix.shape[1] != length:
            raise InputError(
                f"{self.label}.matrix: it has {matrix.shape[1]} columns. Give it {length}."
            )
        rhs = sized(f"{self.label}.rhs", values["rhs"], len(matrix), "row")
        balance = row_balance(matrix)
        inverse = np.linalg.pinv(balance[:, None] * matrix) * balance
        misfit = balance * (matrix @ (inverse @ rhs) - rhs)
        if math.hypot(*misfit) > 1e-8 * math.hypot(*(balance * rhs)):
            raise InputError(
                f"{self.label}: the equations contradict each other, so the set is empty. Check "
                "rhs."
            )
        self.sizes[self.label] = len(matrix)
        return {"matrix": matrix, "inverse": inverse, "rhs": rhs}

    def vector(self, key: str) -> Expr:
        return data(f"{self.label}.{key}", self.axis)

    def scalar(self, key: str) -> Expr:
        return data(f"{self.label}.{key}", None)

    def as_set(self) -> sets.ConvexSet:
        if self.kind == "affine":
            rows = self.sizes[self.label]
            return sets.Affine(
                matrices.named(f"{self.label}.matrix", rows, self.axis),
                data(f"{self.label}.rhs", rows),
            )
        arguments = (
            self.scalar(key) if key in _SCALARS else self.vector(key) for key in SET_KEYS[self.kind]
        )
        return _PLAIN_SETS[self.kind](*arguments)

    def project(self, x: Expr) -> Expr:
        """For T.

        Released stores know their runs by these very formulas, so it does not go through `as_set`.
        """
        if self.kind == "box":
            # `+ 0*x` hands on the NaN that min and max would skip.
            return minimum(maximum(x, self.vector("lower")), self.vector("upper")) + 0 * x
        if self.kind == "half-space":
            normal = self.vector("normal")
            share = maximum(total(normal * x) - self.scalar("offset"), 0) / total(normal**2)
            careful = sets.HalfSpace(normal, self.scalar("offset")).share(x, Space(self.axis))
            is_extreme = rescue.is_extreme(rescue.unit_of(normal))
            return x - rescue.number(share, careful, is_extreme) * normal
        if self.kind == "affine":
            rows = self.sizes[self.label]
            excess = product(f"{self.label}.matrix", x, rows) - data(f"{self.label}.rhs", rows)
            return x - product(f"{self.label}.inverse", excess, self.axis)
        offset, radius = x - self.vector("centre"), self.scalar("radius")
        if self.kind == "l1-ball":
            far = node("l1_threshold", abs(offset), radius)
            plain = self.vector("centre") + soft_threshold(offset, far)
        else:
            far = rescue.norm(offset, total(offset**2))
            plain = x - where(far > radius, 1 - radius / far, 0) * offset
        return rescue.vector(
            plain, self.as_set().project(x, Space(self.axis)), far > rescue.HALF_THE_DIGITS * radius
        )
