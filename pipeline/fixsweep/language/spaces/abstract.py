"""Any Hilbert space at all, for the worst case.

A vector holds the coefficients of a point: one for each of the unknown vectors below, and one for
each value of an operator so far. Sums and multiples are then the engine's own. All else is a
question to the run's tape, which `engine/worst_case` provides.
"""

from dataclasses import dataclass
from typing import Any

from fixsweep.language.graphs import graph
from fixsweep.language.graphs.frozen import frozen_as
from fixsweep.language.graphs.graph import Expr, N, Routine
from fixsweep.language.spaces.space import Space

TAPE = "tape"
LENGTH = 512
CONSTANT, SOLUTION, START, AT_SOLUTION = range(4)
"""What a number in a vector's place leaves behind; x*; x0 − x*; and F(x*)."""
FIRST_CALL = 4
NORM = "largest_norm"


@frozen_as("ask_tape")
def _ask(question: str, subject: tuple[str, ...], tape: Any, *args: Any) -> Any:
    return getattr(tape, question)(*subject, *args)


def asked(question: str, subject: tuple[str, ...], *args: Expr) -> Expr:
    """What the tape's method of this name gives for the subject and the arguments."""
    tape = graph.node("array", value=TAPE)
    axis = None if question == NORM else LENGTH
    return Routine(_ask, (question, subject)).on(tape, *args, axis=axis)


def question_of(item: Expr) -> str | None:
    is_question = item.op == "routine" and item.value.function is _ask
    return item.value.constants[0] if is_question else None


@dataclass(frozen=True)
class AbstractSpace(Space):
    """Its norm is the largest that the vector's can be."""

    length: int = LENGTH

    is_abstract = True

    def norm(self, vector: Expr) -> Expr:
        if vector.axis != self.length:
            return super().norm(vector)
        return asked(NORM, (), vector, N)
