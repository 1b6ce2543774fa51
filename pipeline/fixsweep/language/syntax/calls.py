"""What a name begins: a value, a call, or a bracket that may be either."""

import math

from fixsweep.errors import InputError
from fixsweep.language.syntax import bound_names
from fixsweep.language.syntax.calls_or_factors import Bracket
from fixsweep.language.syntax.cursor import MAX_LENGTH, Cursor
from fixsweep.language.syntax.names import APPLIED, CALLABLE, NORMS, RANDOM
from fixsweep.language.syntax.tokens import Token
from fixsweep.language.syntax.tree import Node

MAX_COMPOSED = 16

_NEVER_APPLIED = ("n", "t", "i", "pi")
_ARGUMENTS = {"where": (3, 3), "inner": (2, 2), "min": (1, MAX_LENGTH), "max": (1, MAX_LENGTH)}


def named(at: Cursor, token: Token) -> Node:
    name, start = token.text, token.start
    if name in RANDOM:
        at.draws[name] += 1
        draw = f"{name}:{at.draws[name]}"
        sizes = at.enclosed(")", 2) if at.take("(") and not at.take(")") else []
        return at.node("draw", start, *sizes, value=draw, written=token.written)
    if at.next.kind == "(" and name not in _NEVER_APPLIED:
        return _before_bracket(at, token)
    if name in ("min", "max") and at.take("{"):
        return reserved(at, name, start, at.enclosed("}", MAX_LENGTH))
    if name == "T" and at.next.kind in ("name", "superscript", "^"):
        return _operator_as_printed(at, token)
    if name in CALLABLE and not (name == "T" and _may_be_operand(at)):
        raise InputError(f"{name} is a function. Write {name}(…).")
    if name in ("pi", "inf"):
        value = math.pi if name == "pi" else math.inf
        return at.node("constant", start, value=value, written=token.written)
    if name == "end" and at.subscripted:
        indexed, side = at.subscripted[-1]
        return at.node("end", start, indexed, value=side)
    return at.node("name", start, value=name, written=token.written)


def _may_be_operand(at: Cursor) -> bool:
    """As the T of (I − T)(x), T'(x) and grad(T, x)."""
    return at.next.kind == "adjoint" or any(token.text in ("I", "grad") for token in at.tokens)


def _operator_as_printed(at: Cursor, operator: Token) -> Node:
    """T x, T²x, T^3(x) and T^n(x)."""
    times = _power_of_operator(at)
    if at.take("("):
        (value,) = at.enclosed(")", 1)
    else:
        point = at.take("name")
        goes_on = at.next.kind in ("*", "^", "superscript", "adjoint") or at.factor_follows()
        if not point or goes_on or point.text in (*CALLABLE, *RANDOM):
            raise InputError("it is unclear what T acts on. Write T(…).")
        value = named(at, point)
    if isinstance(times, Node):
        return bound_names.iterated(at, operator, times, value)
    for _ in range(times):
        value = at.node("call", operator.start, value, value=("T", ()), written=operator.written)
    return value


def _power_of_operator(at: Cursor) -> int | Node:
    """A small one is written out."""
    if at.take("^"):
        if opener := at.take("(", "{"):
            return at.group(")" if opener.kind == "(" else "}")
        power = at.take("number", "name")
    elif not (power := at.take("superscript")):
        return 1
    if power and (power.kind == "name" or power.text == "n") and power.text not in CALLABLE:
        return at.node("name", power.start, value=power.text, written=power.written)
    if not (power and power.text.isdecimal()):
        raise InputError("the power of T counts its calls. Write T^2(x), T^n(x) or T^(n+1)(x).")
    return int(power.text) if 1 <= float(power.text) <= MAX_COMPOSED else at.number(power)


def gradient(at: Cursor, start: int) -> Node:
    """After the ∇."""
    name = at.take("name")
    function = name and at.node("name", name.start, value=name.text, written=name.written)
    if not (function and at.take("(")):
        raise InputError("∇ takes a function's name and a point. Write ∇g(x).")
    return at.node("nabla", start, function, *at.enclosed(")", MAX_LENGTH))


def _before_bracket(at: Cursor, name: Token) -> Node:
    if name.text == "norm":
        return _norm_call(at, name.start)
    if name.text == "inf":
        raise InputError("inf takes no size. Write inf*ones(m).")
    if name.text in (*CALLABLE, *APPLIED) or at.arguments_at(at.position):
        return _call(at, name)
    sign, touching = at.operand_of.get(at.position - 1), at.touching()
    inside = "".join(token.text for token in at.tokens[at.position : at.position + 5])
    facts = Bracket(
        name.text,
        touching,
        is_call_at_first=sign == "/" or (sign == "^" and touching),
        holds_index=inside.startswith(("(n)", "(n+1)", "(n-1)")),
        holds=inside[1:].partition(")")[0],
    )
    at.take("(")
    return at.node("bracket", name.start, at.group(")"), value=facts, written=name.written)


def _call(at: Cursor, name: Token) -> Node:
    at.take("(")
    args: list[Node] = []
    named: dict[str, Node] = {}
    with at.in_brackets():
        while at.next.kind != ")" and (not (args or named) or at.take(",")):
            if at.next.kind == "name" and at.tokens[at.position + 1].kind == "=":
                if (keyword := at.next.text) in named:
                    raise InputError(f"{keyword} is given twice. Keep one.")
                at.take("name")
                at.take("=")
                named[keyword] = at.expression()
            elif named:
                raise InputError("a named value comes after the arguments, as in T(x, step = 0.5).")
            else:
                args.append(at.expression())
        if at.for_follows():
            return bound_names.over(at, name, [*args, *named.values()])
    at.expect(")")
    is_integral = name.text == "integral" and not at.vocabulary.knows(name.text)
    if is_integral and len(args) == 4 and args[1].op == "name" and not named:
        return bound_names.integral(at, name.start, args)
    if name.text not in CALLABLE or name.text == "T":
        callee = (name.text, tuple(named))
        return at.node(
            "call", name.start, *args, *named.values(), value=callee, written=name.written
        )
    if named:
        raise InputError(f"{name.text} takes no named values. Give its arguments in order.")
    return reserved(at, name.text, name.start, args)


def reserved(at: Cursor, name: str, start: int, args: list[Node]) -> Node:
    check_argument_count(name, len(args))
    return at.node("reserved", start, *args, value=name)


def _norm_call(at: Cursor, start: int) -> Node:
    at.take("(")
    vector, order = at.comparison(), "2"
    if at.take(","):
        if at.next.text not in NORMS or at.tokens[at.position + 1].kind != ")":
            p = at.expression()
            at.expect(")")
            return at.node("reserved", start, vector, p, value="norm_p")
        order = at.next.text
        at.take("name", "number")
    at.expect(")")
    return norm(at, start, vector, order)


def norm(at: Cursor, start: int, vector: Node, order: str) -> Node:
    return at.node("reserved", start, vector, value=NORMS[order])


def check_argument_count(name: str, count: int) -> None:
    """Of a reserved function."""
    least, most = _ARGUMENTS.get(name, (1, 1))
    if not least <= count <= most:
        raise InputError(
            f"{name} takes {least} argument{'s' * (least > 1)}, not {count}. Check the commas."
        )
