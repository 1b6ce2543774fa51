"""Stores begun by fixsweep 0.1.0: how they name a sweep, and which of their runs may be wrong."""

import warnings
from collections.abc import Iterator

from fixsweep.language.binding.recurrence import FirstTest
from fixsweep.language.graphs.graph import Expr, walk
from fixsweep.language.methods.method import Origin
from fixsweep.sweep.description.records import History
from fixsweep.sweep.load import Loaded, load_sweep
from fixsweep.sweep.old_stores import FirstReleaseInputs
from fixsweep.sweep.usercode.functions import FileFunction
from fixsweep.sweep.usercode.old_stores import first_digest
from fixsweep.sweep.validated import Algorithm, Sweep

_ABRUPT_AT_ZERO = ("sqrt", "log", "sign", "pow", "lt", "le", "eq", "ne")
_KEEPS_ZERO = (
    "mul",
    "div",
    "neg",
    "abs",
    "square",
    "norm",
    "inner",
    "largest",
    "min",
    "max",
    "parameter",
    "fill",
)


def began(history: History) -> bool:
    return history.begun_by == "0.1.0"


def as_named_then(loaded: Loaded) -> Loaded:
    with warnings.catch_warnings(action="ignore"):  # they were given once
        return load_sweep(loaded.source, FirstReleaseInputs)


def overlooked_code(sweep: Sweep) -> str | None:
    """Why such a store cannot show that it was made by the sweep's code."""
    for key, function in sweep.code.items():
        if isinstance(function, FileFunction):
            is_recorded = bool(function.identity.plain)
        else:
            is_recorded = bool(first_digest(function.load(), function.identity))
        if not is_recorded:
            return (
                f"fixsweep 0.1.0 began it, and did not record the classes and modules that {key} "
                "depends on"
            )
    return None


def doubtful(sweep: Sweep, history: History) -> dict[str, str]:
    """The sweep's algorithms whose runs in this store may be wrong, and why."""
    if not began(history) or history.corrected_by:
        return {}
    compiled = "compiled" in history.engines.values()
    causes = {item.label: next(_causes(sweep, item, compiled), None) for item in sweep.algorithms}
    return {label: f"fixsweep 0.1.0 {cause}" for label, cause in causes.items() if cause}


def _causes(sweep: Sweep, algorithm: Algorithm, compiled: bool) -> Iterator[str]:
    recurrence, method = sweep.program(algorithm).recurrence, algorithm.method
    nodes = walk([*recurrence.start.values(), *recurrence.loop_roots])
    for function in sweep.code.values():
        if isinstance(function, FileFunction) and (names := function.workspace.namesakes()):
            yield f"may have run the imported module {min(names)} in place of the file"
    if any(
        item.op == "where" and item.args[2].op in ("min", "max") and _is_nan_test(item.args[0])
        for item in nodes
    ):
        yield "let min and max drop a NaN in a vector"
    for state, following in recurrence.update.items():
        follows = (
            state.value in method.state and method.source_of(state.value) + "_prev" == state.value
        )
        if follows and following is not state:
            yield f"never updated {state.value}"
    if recurrence.first_test is FirstTest.IF_STARTS_DIFFER:
        yield "tested an error that reads x_prev before the first update"
    # CQ and the other built-in methods guard their own differences.
    is_typed = method.origin is not Origin.CORE
    own = is_typed or sweep.stop.error is not None or _has_typed_parameters(algorithm)
    if compiled and own and _cancels(nodes):
        yield "left a rounding residue in a difference of products"


def _is_nan_test(condition: Expr) -> bool:
    return condition.op == "ne" and condition.args[0] is condition.args[1]


def _has_typed_parameters(algorithm: Algorithm) -> bool:
    return any({"x", "x_prev"} & entry.names for entry in algorithm.entries.values())


def _cancels(nodes: list[Expr]) -> bool:
    """Whether a difference of products decides something by being exactly 0."""
    residues: set[Expr] = set()
    for item in nodes:
        deciding = item.args if item.op in _ABRUPT_AT_ZERO else ()
        deciding += {"div": item.args[1:], "where": item.args[:1]}.get(item.op, ())
        if not residues.isdisjoint(deciding):
            return True
        fused = item.op in ("add", "sub") and any(
            arg.op in ("mul", "square", "inner") for arg in item.args
        )
        subtracts = item.op == "sub" or any(
            part.op == "neg" for arg in item.args for part in (arg, *arg.args)
        )
        if (fused and subtracts) or (item.op in _KEEPS_ZERO and not residues.isdisjoint(item.args)):
            residues.add(item)
    return False
