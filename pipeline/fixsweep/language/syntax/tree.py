"""The syntax tree of a formula: what was typed, where, and how it was spelled.

Typed text and traced Python both become such a tree. A long sum is a deep one, so nothing here
recurses.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

Folded = TypeVar("Folded")


@dataclass(eq=False, slots=True)
class Node:
    """Never changed once made. Besides the elementwise operations, `op` is one of these:

    | op                   | value                      | args                                     |
    | number               | its place in the `numbers` |                                          |
    | constant             | the number                 |                                          |
    | name                 | in ASCII                   |                                          |
    | group                |                            | what stands between brackets             |
    | end                  | of a matrix, which side    | the vector that is indexed               |
    | draw                 | `rand:k`                   | the sizes                                |
    | reserved             | the function's name        | its arguments                            |
    | call                 | the name, and the keywords | the arguments, then the named values     |
    | bracket              | a `Bracket`                | what follows a name that may be a factor |
    | either               |                            | c, a and b of `a if c else b`            |
    | function             | the names that it binds    | the formula in which they are bound      |
    | over                 | sum, argmin, …             | a function, and a span or a set          |
    | integral             |                            | a function, and the two ends             |
    | iterated             |                            | a function, how often, and of what       |
    | span                 |                            | first, step and last of a:b              |
    | block                | how many args each side is | the matrix; nothing, an index or a range |
    | nabla                |                            | a function's name, and its arguments     |
    | adjoint              |                            | a vector or a matrix                     |
    | applied              |                            | an adjoint and the bracket touching it   |
    | subscript, range     |                            | the vector; an index or first,step,last  |
    | list, rows, all, any |                            | the parts                                |
    | python, weights      | a step and its axis; none  | for Anderson's least squares             |
    """

    op: str
    args: tuple[Node, ...] = ()
    value: Any = None
    written: str = ""
    """The name or the sign, as it was typed."""
    start: int = 0
    end: int = 0

    def with_args(self, args: Sequence[Node]) -> Node:
        if all(new is old for new, old in zip(args, self.args, strict=True)):
            return self
        return Node(self.op, tuple(args), self.value, self.written, self.start, self.end)

    @property
    def is_dotted(self) -> bool:
        """Whether it is MATLAB's .* ./ or .^, which differ from * / and ^ only for matrices."""
        return self.op in ("mul", "div", "pow", "square") and "." in self.written

    def __reduce__(self) -> tuple[Any, ...]:
        place = {item: index for index, item in enumerate(walk(self))}
        rows = [
            (n.op, [place[arg] for arg in n.args], n.value, n.written, n.start, n.end)
            for n in place
        ]
        return _unflatten, (rows,)


def _unflatten(rows: list[tuple[Any, ...]]) -> Node:
    made: list[Node] = []
    for op, places, *others in rows:
        made.append(Node(op, tuple(made[place] for place in places), *others))
    return made[-1]


def walk(root: Node, stop: Container[Node] = ()) -> list[Node]:
    """Every node once, arguments first. Nodes in `stop` are listed but not entered."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False)]
    while stack:
        item, entered = stack.pop()
        if entered:
            order.append(item)
        elif item not in seen:
            seen.add(item)
            if item.args and item not in stop:
                stack.append((item, True))
                stack += [(arg, False) for arg in reversed(item.args)]
            else:
                order.append(item)
    return order


def fold(root: Node, rule: Callable[[Node, list[Folded]], Folded]) -> Folded:
    """`rule` takes a node, and what it gave for the node's arguments."""
    done: dict[Node, Folded] = {}
    for item in walk(root):
        done[item] = rule(item, [done[arg] for arg in item.args])
    return done[root]


def listed(items: Sequence[Node], written: str = "", start: int = 0, end: int = 0) -> Node:
    """A list of lists is a matrix."""
    op = "rows" if all(item.op == "list" for item in items) else "list"
    return Node(op, tuple(items), None, written, start, end)


def name_of(item: Node) -> str:
    """Of a name, a call or a bracket."""
    return item.value if item.op == "name" else item.value[0]


def is_operator_call(item: Node) -> bool:
    """T(v), and nothing more."""
    return item.op == "call" and item.value == ("T", ()) and len(item.args) == 1


def may_be_adjoint(item: Node) -> bool:
    """A^T(v) is parsed as a power, which it is unless A is a matrix."""
    return item.op == "pow" and not item.written.startswith(".") and is_operator_call(item.args[1])


def free_names(
    root: Node, read_by: Callable[[str], set[str]] = lambda name: {name}
) -> frozenset[str]:
    """Those that it reads or calls, and does not bind. The T of A^T(v) is none."""
    adjoints = {item.args[1] for item in walk(root) if may_be_adjoint(item)}

    def rule(item: Node, inner: list[frozenset[str]]) -> frozenset[str]:
        names = frozenset[str]().union(*inner)
        if item.op == "function":
            return names.difference(item.value)
        if item.op in ("name", "call", "bracket") and item not in adjoints:
            return names | read_by(name_of(item))
        return names

    return fold(root, rule)
