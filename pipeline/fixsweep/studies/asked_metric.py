"""The metric that a study is asked to go by, checked before it runs anything."""

from fixsweep.errors import MetricError, shortened, suggestion
from fixsweep.sweep.validated import Sweep


def counts_of(sweep: Sweep) -> list[str]:
    return ["iterations", "evaluations", *(f"calls_{name}" for name in sweep.rules.calls)]


def check_metric(sweep: Sweep, metric: str | None, study: str) -> None:
    """Times are not among those known, as they would not repeat."""
    recorded = sweep.rules.metrics
    known = [*counts_of(sweep), "final_error", "error", *recorded]
    known += [f"final_{name}" for name in recorded]
    if metric is not None and metric not in known:
        raise MetricError(
            f"{study} cannot go by '{shortened(metric)}'. {suggestion(metric, known)}"
        )
