"""Which engine computes each algorithm."""

import warnings
from collections.abc import Mapping

from fixsweep.catalogue.methods.anderson import LEAST_COMPILED
from fixsweep.engine.compiled.availability import obstacle
from fixsweep.engine.names import EngineName
from fixsweep.errors import InputError, SweepWarning, shortened
from fixsweep.language.spaces import polyhedra
from fixsweep.sweep.plan.costs import seconds
from fixsweep.sweep.validated import Algorithm, Sweep

_LOADING, _COMPILING = 0.08, 0.06  # seconds for LLVM itself, and for one kernel
# seconds; alone, a short compiled run takes as long as it takes to set it up
_WORTH_BLUNTER_TIMES = 10.0


def choose_engines(sweep: Sweep, asked: str = "auto") -> dict[str, EngineName]:
    """Each algorithm's engine, by its name.

    Those that no kernel can compute stay on NumPy, as do all beside them if they are timed alone.
    """
    if asked not in ("auto", "numpy", "compiled"):
        raise InputError(
            f"engine: there is no engine '{shortened(asked)}'. Choose auto, numpy or compiled."
        )
    able = [algorithm for algorithm in sweep.algorithms if sweep.program(algorithm).compilable]
    for algorithm in (
        item for item in sweep.algorithms if item not in able and asked == "compiled"
    ):
        reason = f"{_uncompilable(sweep, algorithm)} cannot be compiled"
        if not able:
            raise InputError(f"engine: in {algorithm.name}, {reason}. Use auto or numpy.")
        if sweep.record.is_timed_alone:
            raise InputError(
                f'engine: timing = "alone" needs one for all, and in {algorithm.name} {reason}. '
                "Use numpy."
            )
        warnings.warn(f"{algorithm.name} runs on the NumPy engine: {reason}.", SweepWarning, 2)
    if sweep.record.is_timed_alone and len(able) < len(sweep.algorithms):
        able = []
    if asked == "auto":
        savings = {
            item.name: seconds(sweep, item, "numpy") - seconds(sweep, item, "compiled")
            for item in able
        }
        if not sweep.record.is_timed_alone:
            able = [item for item in able if savings[item.name] > 0 or not _calls_back(sweep, item)]
        saved = sum(savings[item.name] for item in able)
        kernels = sum(len(item.recurrences) for item in able)
        price = _LOADING + _COMPILING * kernels + _WORTH_BLUNTER_TIMES * sweep.record.is_timed_alone
        asked = "compiled" if saved > price else "numpy"
    return {
        item.name: "compiled" if asked == "compiled" and item in able else "numpy"
        for item in sweep.algorithms
    }


def _calls_back(sweep: Sweep, algorithm: Algorithm) -> bool:
    return bool(sweep.program(algorithm).on("compiled").callbacks)


def usable_here(engines: Mapping[str, EngineName]) -> Mapping[str, EngineName]:
    """Those that `auto` chose, or NumPy for all where kernels cannot run.

    It is no part of the choice, since a store's layout follows from the sweep alone.
    """
    if "compiled" not in engines.values() or not (reason := obstacle()):
        return engines
    warnings.warn(
        f"The compiled engine cannot run on this machine ({reason}), so the slower NumPy engine "
        "is used.",
        SweepWarning,
        1,
    )
    return dict.fromkeys(engines, "numpy")


def _uncompilable(sweep: Sweep, algorithm: Algorithm) -> str:
    if algorithm.is_worst_case:
        return "the worst case"
    if sweep.program(algorithm).transforms_images:
        return "a blur, a wavelet transform or a measure of an image"
    routines = {
        item.value.function for item in sweep.program(algorithm).all_work if item.op == "routine"
    }
    if polyhedra.gathered in routines:
        return "a second set in the state, or one that gathers balls or drops what it had,"
    if (
        algorithm.method.built_in_name == "Anderson"
        and not sweep.program(algorithm).recurrence.history
    ):
        return f"a regularization below {LEAST_COMPILED:g}, or one that is a formula,"
    return "a matrix or a polyhedron that is very large, or a part of a matrix that changes,"
