"""The states that every recurrence keeps, so that a diverged run can name its cause."""

import math

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces import rescue

FAULT = graph.symbol("@fault")
"""The state that holds what went wrong in the steps of the last update, as a `Cause`."""


EARLIER_ERROR = graph.symbol("@earlier_error")
"""The state that holds the error before the last update."""


def is_fault(state: Expr) -> bool:
    """Also of the variable that carries one through a loop."""
    return state.value.endswith(FAULT.value)


def ending_growth(error: Expr, earlier: Expr) -> Expr:
    """An error that is a norm counts as infinite once it grows to where its square overflows."""
    if error.op != "rescued":
        return error
    plain, careful, needed = error.args
    has_grown = graph.both(plain == math.inf, graph.both(earlier > 0, earlier * earlier < math.inf))
    return rescue.number(plain, graph.where(has_grown, math.inf, careful), needed)
