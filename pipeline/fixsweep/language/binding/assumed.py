"""The maps and the constants that `problem.assume` names."""

from contextlib import suppress

from fixsweep.errors import InputError, suggestion
from fixsweep.language.binding import values
from fixsweep.language.binding.columns import SizeIsSwept
from fixsweep.language.binding.frame import Frame, Side
from fixsweep.language.binding.scope import Scope
from fixsweep.language.binding.values import Function
from fixsweep.language.graphs import graph
from fixsweep.language.graphs.graph import ONE, ZERO, Expr
from fixsweep.language.problems.assumptions import Assumption, Assumptions
from fixsweep.language.spaces.matrices import Matrix
from fixsweep.language.syntax.formula import parse_formula


def image_under(scope: Scope, name: str, point: Expr) -> Expr | None:
    """None unless the name is a map of the point's space to itself. A resolvent's step is 1."""
    for others in ([], [ONE]) if name.startswith(("J", "prox")) else ([],):
        with suppress(InputError, SizeIsSwept), scope.at("problem"), scope.recording():
            found = scope.lookup(name, Frame())
            if isinstance(found, Function):
                image = values.numeric(found.call([point, *others], {}))
            elif isinstance(found, Matrix) and not name.startswith("P"):
                image = found.times(point)
            elif name == "f":
                image = scope.applied_entry(name, point, Frame())
            else:
                return None
            return image if image.axis == point.axis else None
    return None


def constant_of(scope: Scope, assumption: Assumption) -> Expr:
    if not assumption.constant:
        return ZERO
    with scope.at(assumption.key), scope.recording():
        frame = Frame(unshifted=True, asked_by=Side.PROBLEM)
        value = values.scalar(scope.value(parse_formula(assumption.constant), frame))
        if not graph.is_steady(value):
            raise InputError("a class's constant is one number, and cannot change with n or x.")
        return value


def check_assumptions(scope: Scope, assumed: Assumptions) -> None:
    point, known = graph.symbol("the point", scope.space.length), scope.sealed.known
    sets = {f"problem.assume.{name}": name for name in assumed.sets}
    for key, name in (sets | {"problem.assume.domain": assumed.domain}).items():
        if name and image_under(scope, f"P_{name}", point) is None:
            fix = f"Add a line such as {name} = ball(0, 1) to problem.define."
            raise InputError(f"{key}: the problem has no set {name} of points like x. {fix}")
    for item in assumed.of_maps:
        if image_under(scope, item.operator, point) is None:
            hint = suggestion(item.operator, known, otherwise="Define it in problem.define.")
            raise InputError(
                f"{item.key}: the problem has no map {item.operator} that takes a point to a "
                f"point. {hint}"
            )
        number = scope.number(constant_of(scope, item))
        with scope.at(item.key):
            if number is not None and not item.of_class.allows(number):
                raise InputError(item.out_of_range)
            if sum(item.of_class.slopes(0.5)):
                scope.space.require_inner_product(point.axis, str(item))
