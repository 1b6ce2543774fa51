"""Which metrics the problems bring, and which algorithms and metrics each problem cannot serve."""

import warnings
from collections.abc import Sequence

from fixsweep.errors import InputError, SweepWarning, shortened, suggestion
from fixsweep.language.problems.problem import Problem
from fixsweep.sweep.document.sections import Document, Metric, Record
from fixsweep.sweep.document.several_problems import in_problem
from fixsweep.sweep.problem_part import Part


def with_offered_metrics(document: Document, kinds: Sequence[type[Problem]]) -> Record:
    """A problem's own metric keeps its direction, unless the sweep gives one."""
    offered = {name: item for kind in kinds for name, item in kind.metrics.items()}
    for name in document.unrecorded:
        if name not in offered:
            hint = suggestion(name, offered, otherwise="Remove the line.")
            raise InputError(
                f"record.metrics.{shortened(name)}: false turns off a problem's own metric. {hint}"
            )
    by_default = [
        name
        for name, item in offered.items()
        if item.by_default and name not in document.unrecorded
    ]
    metrics = {name: Metric(formula=f"{name}(x)") for name in by_default}
    metrics |= document.record.metrics or {}
    for name, metric in metrics.items():
        own = offered.get(metric.formula.replace(" ", "").removesuffix("(x)"))
        if own and "better" not in metric.model_fields_set:
            metrics[name] = Metric(formula=metric.formula, better=own.better)
    return document.record.model_copy(update={"metrics": metrics or None})


def check_coverage(parts: Sequence[Part], algorithms: Sequence[str]) -> None:
    """What no problem can serve is a mistake. What only some cannot is named."""
    for label in algorithms:
        serving = [part for part in parts if label not in part.left_out]
        if not serving:
            with in_problem(parts[0].label):
                raise parts[0].left_out[label]
        for name, lacking in serving[0].unmeasured[label].items():
            if all(name in part.unmeasured[label] for part in serving):
                with in_problem(serving[0].label):
                    raise lacking
    offered = {name for part in parts for name in part.table.kind.metrics}
    for part in parts:
        for needed in dict.fromkeys(lacking.needed for lacking in part.left_out.values()):
            labels = ", ".join(
                label for label, lacking in part.left_out.items() if lacking.needed == needed
            )
            warnings.warn(
                f"problems.{part.label}: it has no {needed}, so it leaves out {labels}.",
                SweepWarning,
                2,
            )
        unmeasured = {
            name: lacking.needed
            for item in part.unmeasured.values()
            for name, lacking in item.items()
        }
        for name, needed in unmeasured.items():
            if needed not in offered:
                warnings.warn(
                    f"problems.{part.label}: it has no {needed}, so its {name} is NaN.",
                    SweepWarning,
                    2,
                )
