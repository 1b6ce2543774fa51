"""What a Python method does here, where NumPy would do something else with values of
these kinds.
"""

from collections.abc import Sequence

from fixsweep.errors import InputError
from fixsweep.language.binding.kinds import Kind, kind_of
from fixsweep.language.binding.ledger import Ledger
from fixsweep.language.binding.values import Value
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.methods.traced import UFUNC
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.syntax.tree import Node

_FIX = "For that write @, and for each entry, a definition with .* or .^ in problem.define."


def check_against_numpy(ledger: Ledger, item: Node, args: Sequence[Value]) -> None:
    if any(isinstance(arg, Matrix) for arg in args):
        _check_matrices(ledger, item, args)
    elif (
        item.written in ("numpy.dot", "numpy.inner")
        and sum(_stays_a_number(ledger, arg) for arg in args) == 1
    ):
        ledger.warn(
            f"{item.written} takes a number as a vector here. For that write inner(u, v), and for "
            "a multiple, *."
        )


def _stays_a_number(ledger: Ledger, value: Value) -> bool:
    """A state that starts as a number may yet become a vector."""
    if not isinstance(value, Expr) or (value.axis or 1) > 1:
        return False
    symbols = (item for item in graph.walk([value]) if item.op == "symbol" and not item.axis)
    return all(item is graph.N or item in ledger.columns for item in symbols)


def _check_matrices(ledger: Ledger, item: Node, args: Sequence[Value]) -> None:
    is_matrix = [isinstance(arg, Matrix) for arg in args]
    if item.written == "numpy.linalg.norm":
        raise InputError(
            "the Frobenius norm is not in the language. For the spectral norm write norm(A, 2)."
        )
    if item.written == "numpy.inner" and is_matrix[1]:
        raise InputError("numpy.inner transposes a matrix. Write A @ B.T.")
    is_power = item.op in ("pow", "square") and is_matrix[0]
    is_product = item.op == "mul" and all(
        kind_of(arg, ledger.space) is not Kind.NUMBER for arg in args
    )
    if item.written == UFUNC and (is_power or (is_product and all(is_matrix))):
        raise InputError(
            f"NumPy's multiply, square and power would give a product of matrices here. {_FIX}"
        )
    if is_power or is_product:
        ledger.warn(f"* and ** of a matrix give its product here, unlike NumPy's. {_FIX}")
