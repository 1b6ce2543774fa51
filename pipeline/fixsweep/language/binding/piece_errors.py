"""An error inside a built-in problem's definition, told in terms of what the user typed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from fixsweep.errors import InputError, SizeError, cause_of
from fixsweep.language.binding.frame import Side
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.values import LocatedError, Value, described
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.syntax.definitions import Definition


@contextmanager
def in_piece(scope: Lookup, piece: Definition, args: Sequence[Value]) -> Iterator[None]:
    """The user cannot edit a piece, so the fault is in its argument or in the problem's size."""
    problem = scope.sealed.problem
    try:
        yield
    except LocatedError:
        raise
    except InputError as error:
        takes_point = bool(piece.parameters and piece.parameters[0] == "x")
        if takes_point and not (isinstance(args[0], Expr) and args[0].axis == problem.dim):
            raise InputError(
                f"{piece.name} of {problem.name} takes a vector of {problem.dim:,}, not "
                f"{described(args[0])}. Give it a point, such as x."
            ) from None
        name = "dim" if "dim" in problem.parameters else "nodes"
        entry = scope.names.seen_from(Side.PROBLEM).get(name)
        if entry is None or not isinstance(error, SizeError):
            raise
        raise LocatedError(
            f"{entry.key}: {problem.dim:,} does not suit {problem.name}: in its {piece.name}, "
            f"{cause_of(error)}. Give another {name} ({problem.parameters[name].about})."
        ) from None
