"""What a sweep may not say of the problem `worst-case`, and what to write in its place."""

import re
import warnings
from collections.abc import Container

import numpy as np

from fixsweep.catalogue.methods.method_files import LIBRARY_FILES, method_text
from fixsweep.engine.worst_case.bounds import require_solver
from fixsweep.errors import InputError, SweepWarning, cause_of
from fixsweep.language.binding.entry import Entry
from fixsweep.language.binding.frame import JITTER, STARTS
from fixsweep.language.binding.linearity import LINEAR_FORM
from fixsweep.language.binding.own_definitions import OwnDefinitions
from fixsweep.language.binding.values import Lacking
from fixsweep.language.methods.method import Method
from fixsweep.language.problems.assumptions import Assumptions, read_assumptions

_EVERY_START = "the worst case is over every start within 1 of the solution. Remove it."
_TO_ASSUME = {
    **dict.fromkeys(("C", "P_C"), 'C = "convex"'),
    **dict.fromkeys(("F", "J_F"), 'F = "monotone, lipschitz(1)" or the like'),
    "J": 'J = "resolvent"',
}


def read_class(assume: object, other_keys: Container[str]) -> Assumptions:
    require_solver()
    if "initial_point" in other_keys:
        raise InputError(f"problem.initial_point: {_EVERY_START}")
    if (assumed := read_assumptions(assume)).domain:
        warnings.warn(
            "problem.assume.domain: the worst case takes the operator to be of its class outside "
            'C too. To confirm, write C = "convex".',
            SweepWarning,
            2,
        )
    return assumed


def check_definition(name: str, own: OwnDefinitions, assumed: Assumptions) -> None:
    if name in (*assumed.operators, "solution", "C", "P_C", "P", "J", "J_F"):
        raise InputError(
            f"{own.place(name)}: in the worst case {name} is unknown, and comes from "
            "problem.assume. Remove this, or choose another name."
        )
    if name in own.functions:
        raise InputError(
            f"{own.place(name)}: the worst case cannot look into Python. Type it in problem.define."
        )


def check_entry(entry: Entry) -> None:
    if entry.name in (*STARTS, JITTER):
        raise InputError(f"{entry.key}: {_EVERY_START}")
    if any(isinstance(option, np.ndarray) for option in entry.options):
        raise InputError(
            f"{entry.key}: the worst case is over every dimension, and takes no given vector. "
            'Write a point such as "x0", or 0.'
        )


def advice(lacking: Lacking, method: Method) -> Lacking:
    """On what a method needs and the class does not give."""
    fixed_step = re.sub("Adaptive|Armijo", "", method.name)
    if lacking.needed == LINEAR_FORM and method.from_library and _is_linear(fixed_step):
        return Lacking(f"{lacking} {fixed_step} is its form with a fixed step.", lacking.needed)
    if said := _TO_ASSUME.get(lacking.needed):
        return Lacking(f"{cause_of(lacking)}. Put {said} in problem.assume.", lacking.needed)
    return lacking


def _is_linear(name: str) -> bool:
    return name in LIBRARY_FILES and not re.search(r"(norm|inner|halfspace)\(", method_text(name))
