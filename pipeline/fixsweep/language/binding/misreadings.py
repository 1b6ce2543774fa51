"""Formulas that have a meaning here, and another in print or in MATLAB, given the kinds of their
parts.

Where the manual fixes the meaning it stays, with a warning that gives both clear spellings. The
rest are refused.
"""

import math
import re
from collections.abc import Sequence

from fixsweep.errors import InputError, shortened
from fixsweep.language.binding.builtin_functions import LIBRARY
from fixsweep.language.binding.frame import Frame
from fixsweep.language.binding.kinds import Kind, kind_of
from fixsweep.language.binding.lookup import Lookup
from fixsweep.language.binding.numpy_misreadings import check_against_numpy
from fixsweep.language.binding.operators import no_adjoint
from fixsweep.language.binding.resolution import Source
from fixsweep.language.binding.values import Function, Value, numeric
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.spaces import vectors
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.syntax import tree
from fixsweep.language.syntax.names import is_indexed
from fixsweep.language.syntax.tree import Node
from fixsweep.language.syntax.vocabulary import stem_and_index

_DOTS = ("·", "⋅", "∙", "×")
_INDEX_ABOVE = re.compile(r"ⁿ|\^[{(]*\s*(0|n\s*([-+−]\s*\d\s*)?)[)}]*")


class Misreadings:
    """Watches the evaluation of one formula, operation by operation.

    The evaluation calls `before` and `after` at each node, and they warn through the scope.
    """

    def __init__(self, scope: Lookup, frame: Frame, text: str) -> None:
        """A method that was traced from Python has no text."""
        self.scope, self.frame, self.text = scope, frame, text
        self.shapes = scope.matlab_shapes

    def before(self, item: Node, args: Sequence[Value]) -> None:
        """Before the operation, whose own complaint would say less."""
        if self.frame.statement is not None:
            self._fresh_draw(item, args)
        if self.frame.indices and item.op in ("name", "call"):
            self._index_below(item)
        if not self.text:
            check_against_numpy(self.scope, item, args)
        elif item.op in ("mul", "applied"):
            self._product(item, *args)
        elif item.op == "pow":
            self._power(item, args[0])
        elif item.op == "adjoint" and isinstance(args[0], Function):
            if item.written not in ("'", "′", "’"):
                raise no_adjoint(args[0].name)
        elif item.op == "rows":
            self._rows(item, args)
        elif item.written == "|":
            self._bars(item, args[0])
        elif (
            item.op == "list"
            and item.written == ";"
            and len(args) > 1
            and not any(isinstance(arg, Matrix) for arg in args)
            and any(self._shape(arg) in ("row", "slice") for arg in args)
        ):
            self._warn(
                item,
                "joins its parts into one vector. For a matrix, write out its rows: [1, 2; 3, 4]",
            )
        if (
            len(args) == 2
            and (item.op in ("add", "sub") or item.is_dotted)
            and self._are_crossed(item, args)
        ):
            self._warn(item, "is a vector, and not the table of all pairs. Write both lists alike")

    def after(self, item: Node, args: Sequence[Value], value: Value) -> None:
        if item.op == "name":
            self._name(item, value)
        elif shape := self._matlab_shape(item, args, value):
            self.shapes[_unmarked(value)] = shape
        elif item.op == "list" and item.written == ";":
            self.scope.columns_typed.add(value)

    def _as_typed(self, item: Node) -> str:
        return shortened(self.text[item.start : item.end], 40)

    def _warn(self, item: Node, message: str) -> None:
        self.scope.warn(f"{self._as_typed(item)} {message}.")

    def _bars(self, item: Node, inside: Value) -> None:
        if isinstance(inside, Matrix):
            raise InputError("|…| of a matrix is ambiguous. Write abs(A) or norm(A).")
        is_pointwise = "t" in tree.free_names(item)
        if (
            kind_of(inside, self.scope.space) in (Kind.VECTOR, Kind.FUNCTION_OF_T)
            and not is_pointwise
        ):
            self._warn(item, "is of each component. For that write abs(v), and for a length, ‖v‖")

    # Rows and columns

    def _shape(self, value: Value) -> str | None:
        return self.shapes.get(_unmarked(value))

    def _matlab_shape(self, item: Node, args: Sequence[Value], value: Value) -> str | None:
        """Of a fixed vector that is no column in MATLAB. Its adjoint keeps the word."""
        is_vector = isinstance(value, Expr) and (value.axis or 1) > 1
        if not (
            is_vector or item.op == "adjoint" or (isinstance(value, Matrix) and value.rows == 1)
        ):
            return None
        shapes = {
            self._shape(arg) for arg in args if kind_of(arg, self.scope.space) is not Kind.NUMBER
        }
        if item.op == "list" and isinstance(value, Expr):
            return (
                "row"
                if item.written == "," and shapes <= {"row"} and graph.is_steady(value)
                else None
            )
        if item.op == "span":
            return "row"
        if item.op == "block":
            return "slice" if item.value[0] == 1 else None
        if item.op == "draw":
            return "square" if len(args) == 1 else None
        if item.op == "call" and item.value[0] == "ones":
            return "ones" if len(args) == 1 else None
        if item.op in ("add", "sub") and shapes == {"row", None}:
            return "table"
        is_unknown = item.op == "call" and item.value[0] not in LIBRARY
        return shapes.pop() if len(shapes) == 1 and not is_unknown else None

    def _are_crossed(self, item: Node, args: Sequence[Value]) -> bool:
        lists = {arg.written for arg in item.args if arg.op == "list" and len(arg.args) > 1}
        return lists == {",", ";"} and all(isinstance(arg, Expr) for arg in args)

    def _product(self, item: Node, left: Value, right: Value) -> None:
        kinds = [kind_of(value, self.scope.space) for value in (left, right)]
        if isinstance(left, Function):
            self._application(item, left)
        if item.op == "mul" and not item.written and kinds[0] is Kind.FUNCTION_OF_T:
            self._value_of_formula(item, right)
        if item.written == "∗" and isinstance(left, Matrix):
            self._star(item)
        if (
            item.op == "applied"
            and kinds[1] is Kind.FUNCTION_OF_T
            and right is self.scope.space.nodes
        ):
            self._derivative(item, left)
        if set(kinds) <= {Kind.VECTOR, Kind.FUNCTION_OF_T} and item.written == "*":
            self._starred_point(item)
        if not item.is_dotted and all(kind in (Kind.VECTOR, Kind.ROW) for kind in kinds):
            self._rows_and_columns(item, left, right, kinds == [Kind.VECTOR, Kind.VECTOR])

    def _rows_and_columns(self, item: Node, left: Value, right: Value, of_components: bool) -> None:
        """A product that MATLAB would take as one of matrices."""
        first, second = self._shape(left), self._shape(right)
        if of_components:
            self.scope.of_components.add(item)
        if of_components and first == "slice" and second != "slice":
            raise InputError(
                "a row times a vector is ambiguous. Write inner(A[j, :], x), or .* for each "
                "component."
            )
        if of_components and item.written in _DOTS:
            self._warn(
                item,
                "multiplies each component. For that write .*, and for the inner product, "
                "inner(u, v)",
            )
        elif first == "square":
            self._warn(
                item,
                "takes rand(m) as a vector. For that write rand(m, 1), and for a matrix, "
                "rand(m, m)",
            )
        elif of_components and first == "ones":
            self._warn(
                item,
                "takes ones(m) as a vector. For that write .*, and for a matrix, ones(m)*ones(m)'",
            )
        elif of_components and first == "row" and not self._may_be_row_times_column(item, right):
            return
        elif of_components and first == "row":
            self._warn(
                item,
                "multiplies each component. For that write .*, and for a row, [[1, 2]] or [1; 2]'",
            )
        elif of_components and second == "row":
            self._warn(
                item,
                "multiplies each component. For that write .*, and for the outer product, u*v'",
            )
        elif first == second == "row":
            self._warn(
                item, "takes [1, 2] as a column. For that write [1; 2], and for a row, [[1, 2]]"
            )

    def _value_of_formula(self, item: Node, point: Value) -> None:
        """(Tx)(s), whose second brackets a product would not need."""
        function, group = item.args
        while function.op in ("mul", "neg"):
            function = function.args[-1]
        is_alone = group.op == "group" and group.args[0].op in ("name", "number")
        if not is_alone or function.op not in ("call", "group"):
            return
        fix = "For a function's value at a point, name the function first: u = T(x), and u(s)"
        if any(point is variable for variable in self.scope.integrating):
            raise InputError(f"{self._as_typed(item)} is ambiguous. {fix}.")
        if point is self.scope.space.nodes or group.args[0].op == "number":
            self._warn(item, f"is a product. {fix}")

    def _fresh_draw(self, item: Node, args: Sequence[Value]) -> None:
        """MATLAB's rand is one number."""
        if not any(arg.op == "draw" and not arg.args for arg in item.args):
            return
        is_product = item.op == "mul" and not item.is_dotted
        are_vectors = all(getattr(arg, "axis", None) for arg in args)
        if self.scope.space.length > 1 and (
            item.op in ("lt", "le") or (is_product and are_vectors)
        ):
            self._warn(
                item,
                "draws for each component. For that write rand(dim), and for one number, rand(1)",
            )

    def _application(self, item: Node, function: Function) -> None:
        if item.op == "applied":
            return
        if function.name.endswith("'"):
            raise no_adjoint(function.name[:-1])
        if not function.is_combined:
            numeric(function)  # it knows what to say
        if item.args[1].op not in ("group", "name", "call"):
            raise InputError(f"it is unclear what {function.name} acts on. Put that in brackets.")

    def _may_be_row_times_column(self, item: Node, right: Value) -> bool:
        """If the right side is no column in MATLAB, nobody had its product in mind.

        A capital suggests a matrix.
        """
        is_column = (
            self._shape(right) not in ("row", "table")
            or _unmarked(right) in self.scope.columns_typed
        )
        return is_column or (item.args[0].op == "name" and item.args[0].value[0].isupper())

    def _star(self, item: Node) -> None:
        fix = "For the adjoint write A' or A^*, and for a product, the plain *"
        if item.value.start == item.args[0].end:
            raise InputError(f"{self._as_typed(item)} is ambiguous. {fix}.")
        self._warn(item, f"is a product. {fix}")

    def _starred_point(self, item: Node) -> None:
        """`spellings` has seen to x*, whatever follows it."""
        name, star = item.args[0], item.value
        has_sign = self.text[star.end] in "+-−–"
        if has_sign and name.op == "name" and name.value != "x" and name.end == star.start:
            self._warn(
                item,
                f"is a product. For that write .*, and for the point {name.written}^*, another "
                "name",
            )

    def _derivative(self, item: Node, left: Value) -> None:
        if kind_of(left, self.scope.space) is Kind.ROW:
            self._warn(
                item,
                "is an inner product with t. For that write inner(u, t). Only a defined "
                "function of a number has a derivative",
            )

    def _rows(self, item: Node, args: Sequence[Value]) -> None:
        if any(row.written == ";" and len(row.args) > 1 for row in item.args):
            self._warn(
                item,
                "takes each inner list as a row. For that write [1, 2; 3, 4], and for columns, "
                "add a '",
            )
        elif any(kind_of(row, self.scope.space) is Kind.FUNCTION_OF_T for row in args):
            self._warn(
                item,
                "sums over the nodes, without their weights. For that write sum(u*v); u' "
                "integrates",
            )

    def _power(self, item: Node, base: Value) -> None:
        """Papers also count their iterates above the letter."""
        name, exponent = item.args[0], self.text[item.args[0].end : item.end]
        is_iterate = isinstance(base, Expr) and base.axis and not graph.is_steady(base)
        is_bare = (
            name.op == "name" and not is_indexed(name.written) and self.frame.definition is None
        )
        if is_iterate and is_bare and _INDEX_ABOVE.fullmatch(exponent):
            self._warn(
                item,
                "is a power. For that write .^, and for an iterate, its index below, as in x_{n+1}",
            )

    # Names

    def _index_below(self, item: Node) -> None:
        name = tree.name_of(item)
        if (index := stem_and_index(name)[1]) not in self.frame.indices or name in self.frame.local:
            return
        meaning = next(self.scope.resolver.meanings(name, self.frame), None)
        if meaning and meaning.source in (Source.DEFINITION, Source.ENTRY):
            self.scope.warn(
                f"{item.written} has a meaning of its own, which is the same for every {index}. "
                "For a family, rename it or the index."
            )

    def _name(self, item: Node, value: Value) -> None:
        name, scope = item.value, self.scope
        if name in self.frame.local or not isinstance(value, Expr):
            return
        if is_indexed(item.written):
            self._sequence(item, value)
        elif (
            name == "x0"
            and item.written not in ("x0", "")
            and "previous_point" in scope.names.entries
        ):
            scope.warn(
                f"{item.written} is initial_point, which is x_1 beside a previous_point. Write x0 "
                "for that, or previous_point for the start before it."
            )
        elif name == "i" and self.text[: item.start][-1:].isdigit():
            scope.warn(
                "a number before i multiplies the component's number; write 2*i. There are no "
                "complex numbers."
            )

    def _sequence(self, item: Node, value: Expr) -> None:
        space, stem = self.scope.space, item.value.removesuffix("_k")
        own = {"e": graph.as_expr(math.e), "i": vectors.numbering(space.length), "t": space.nodes}
        if own.get(stem) is value:
            raise InputError(
                f"{item.written} is not defined. Give it a formula, or write {stem} without an "
                "index."
            )
        definition = self.scope.sealed.own.formulas.get(stem)
        is_drawn = definition and any(
            part.op == "draw" for part in tree.walk(definition.formula.tree)
        )
        if is_drawn or any(symbol.startswith(("rand:", "randn:")) for symbol in value.symbols):
            self.scope.warn(
                f"{item.written} is drawn once a run, and is the same draw at every n. If that is "
                "meant, drop the index. For fresh noise write rand or randn in the steps."
            )


def _unmarked(value: Value) -> Value:
    while isinstance(value, Expr) and value.op == "setting":
        (value,) = value.args
    return value
