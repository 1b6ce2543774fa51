"""What all the runs of a sweep share, as numbers that stay with each run when datasets are joined.

Two sweeps that differ only in the values they sweep, or in which built-in algorithms they run, have
equal stamps.
"""

import hashlib
from collections.abc import Iterable, Mapping

from fixsweep.language.binding.entry import Entry
from fixsweep.language.graphs.frozen import frozen_text
from fixsweep.language.syntax.formula import parse
from fixsweep.sweep.description.records import Identity
from fixsweep.sweep.document.sections import Metric
from fixsweep.sweep.entry_roles import Role
from fixsweep.sweep.validated import Algorithm, Sweep

_ERROR_KEYS = ("stop.error", "problem.error")


def stamps(sweep: Sweep, identity: Identity, roles: Mapping[Entry, Role]) -> dict[str, float]:
    entry_keys = {entry.key for entry in roles}
    data = [
        key
        for key in identity
        if key.startswith(("problem.", "problems.")) and key not in entry_keys
    ]
    case = [
        entry for entry, role in roles.items() if role is not Role.METHOD and _read_by_all(entry)
    ]
    methods = [text for algorithm in sweep.algorithms for text in _choices(algorithm, case)]
    return {
        "tolerance_": sweep.stop.tolerance or 0.0,
        "max_iterations_": float(sweep.stop.max_iterations),
        "origin_error_": _number(identity[key].digest for key in _ERROR_KEYS if key in identity),
        "origin_problem_": _number(f"{key} {identity[key].digest}" for key in data),
        "origin_case_": _number(_constants(case)),
        "origin_method_": _number(methods),
        **({"timing_": 1.0} if sweep.record.is_timed_alone else {}),
        **dict(
            _metric_stamp(name, metric) for name, metric in (sweep.record.metrics or {}).items()
        ),
    }


def _metric_stamp(name: str, metric: Metric) -> tuple[str, float]:
    """The sign gives the direction, which a join would otherwise take from its first dataset."""
    digest = _number([parse(metric.formula).digest.hex()]) + 1
    return f"origin_metric_{name}_", -digest if metric.better == "higher" else digest


def _choices(algorithm: Algorithm, case: list[Entry]) -> list[str]:
    """What an algorithm's label does not tell: its constants other than a built-in's defaults, and
    its steps.
    """
    method, name = algorithm.method, algorithm.method.built_in_name
    defaults = {"seed": 0, **(method.defaults if name else {})}
    entries = (entry for entry in algorithm.entries.values() if entry not in case)
    constants = _constants(
        entry for entry in entries if not _holds(entry, defaults.get(entry.name))
    )
    first_formulas = {key: item.expr.digest for key, item in method.first_formulas.items()}
    state = sorted({**method.state, **first_formulas}.items())
    steps = name or frozen_text([*method.outline, *state])
    return constants if name == algorithm.label else [*constants, f"{algorithm.label} {steps}"]


def _read_by_all(entry: Entry) -> bool:
    """Only inertial methods read a previous point, and only random ones the default seed."""
    return entry.name != "previous_point" and not (entry.name == "seed" and _holds(entry, 0))


def _holds(entry: Entry, default: object) -> bool:
    if entry.dimension:
        return False
    return str(entry.values.item()).removesuffix(".0") == str(default).removesuffix(".0")


def _constants(entries: Iterable[Entry]) -> list[str]:
    return [f"{entry.name} {entry.digest}" for entry in entries if not entry.dimension]


def _number(texts: Iterable[str]) -> float:
    """A digest of 24 bits, which even a float32 holds exactly."""
    digest = hashlib.sha256(frozen_text(sorted(set(texts))).encode()).digest()
    return float(int.from_bytes(digest[:3]))
