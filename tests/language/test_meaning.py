"""Random formulas of every kind, in every spelling, against plain NumPy and against integrals."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pytest
from fixsweep.errors import InputError
from scipy.special import erf
from support import rounds
from typed import next_point

SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)


class Term(NamedTuple):
    text: str
    value: np.ndarray
    level: int = ATOM


class Writer:
    """Writes a term of a kind, with only the brackets that it needs and a few more."""

    def __init__(self, random):
        self.random, self.largest = random, 1.0
        self.steps, self.definitions = [], []

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def term(self, kind, depth):
        options = self.leaves(kind) if depth < 1 else [*self.linear(kind, depth - 1), *self.own(kind, depth - 1)]
        made = self.pick(*options)() if depth >= 1 else self.pick(*options)
        self.largest = max(self.largest, np.abs(made.value).max())
        return self.named(made) if depth >= 1 and self.random.random() < 0.15 else made

    def named(self, term):
        """As a step, or as a value or a function of the problem, which cannot read the steps."""
        name = f"u{len(self.steps) + len(self.definitions)}"
        form = "step" if re.search(r"\bu\d", term.text) else self.pick("step", "value", "function")
        if form == "function":
            self.definitions.append(f"{name.upper()}(x) = {term.text}")
            return Term(f"{name.upper()}(x)", term.value)
        (self.steps if form == "step" else self.definitions).append(f"{name} = {term.text}")
        return Term(name, term.value)

    def program(self, last):
        """The steps, and the problem's definitions."""
        shared = [self.define, "a = 0.7", "α = -1.3", "F(v) = sin(v) + a*v", "g(v) = √(1 + ‖v‖²)"]
        return "\n".join([*self.steps, last]), "\n".join([*shared, *self.definitions])

    def at(self, level, term):
        if term.level >= level and self.random.random() < 0.9:
            return term.text
        return self.pick("({})", "({})", "{{{}}}", "( {} )").format(term.text)

    def infix(self, left, sign, right, level, value):
        return Term(self.at(level, left) + sign + self.at(level + 1, right), value, level)

    def call(self, spelling, value, *args):
        return Term(spelling.format(*(arg.text for arg in args)), value)

    def adjoint(self, term, value):
        marks = ["'", "′", "ᵀ", "^{T}", "^⊤"] + ["^*", "^∗"] * (not term.text.startswith("x"))
        return Term(self.at(ATOM, term) + self.pick(*marks), value)

    def linear(self, kind, depth):
        def added():
            u, v = self.term(kind, depth), self.term(kind, depth)
            return self.infix(u, " + ", v, SUM, u.value + v.value)

        def subtracted():
            u, v = self.term(kind, depth), self.term(kind, depth)
            return self.infix(u, self.pick(" - ", " − "), v, SUM, u.value - v.value)

        def negated():
            u = self.term(kind, depth)
            return Term(self.pick("-", "−") + self.at(POWER, u), -u.value, SIGNED)

        def scaled():
            a, u = self.term("number", depth), self.term(kind, depth)
            return self.infix(a, self.pick("*", " * ", "·", " × "), u, PRODUCT, a.value * u.value)

        def juxtaposed():
            (name, a), u = self.pick(("3", 3), ("0.5", 0.5), ("a", 0.7), ("α ", -1.3)), self.term(kind, depth)
            return Term(f"{name}({u.text})", a * u.value, PRODUCT)

        def divided():
            u = self.term(kind, depth)
            return self.infix(u, self.pick("/", " / ", " ÷ "), Term("a", 0.7), PRODUCT, u.value / 0.7)

        def chosen():
            a, u, v = self.term("number", depth), self.term(kind, depth), self.term(kind, depth)
            spelling = self.pick(
                "where({} > 0.1234, {}, {})",
                "where(not ({}) ≤ 0.1234, {}, {})",
                "({1} if 0.1234 < ({0}) ≤ inf else {2})",
            )
            return self.call(spelling, u.value if a.value > 0.1234 else v.value, a, u, v)

        def of_entries():
            name, function = self.pick(
                ("sin", np.sin),
                ("cos", np.cos),
                ("tanh", np.tanh),
                ("atan", np.arctan),
                ("arcsinh", np.arcsinh),
                ("erf", erf),
            )
            u = self.term(kind, depth)
            return self.call(name + "({})", function(u.value), u)

        def plus_number():
            u, a = self.term(kind, depth), self.term("number", depth)
            return self.infix(u, " + ", a, SUM, u.value + a.value)

        def multiplied_entries():
            u, v = self.term(kind, depth), self.term(kind, depth)
            return self.infix(u, self.pick(".*", " .* "), v, PRODUCT, u.value * v.value)

        def squared():
            u = self.term(kind, depth)
            signs = [".^2"] + ["^2", "²", "**2", "^{2}"] * (kind in ("number", "vector"))
            return Term(self.at(ATOM, u) + self.pick(*signs), u.value**2, POWER)

        plain = [added, subtracted, negated, scaled, juxtaposed, divided, chosen]

        def summed():
            u = self.term(kind, depth)
            spelling, factor = self.pick(("sum(j*({}) for j in 1:2)", 3), ("mean(({})/j for j = 4:-2:1)", 3 / 8))
            return self.call(spelling, factor * u.value, u)

        plain += [summed] * (kind in ("number", "vector"))
        return [*plain, of_entries, plus_number, multiplied_entries, squared]

    def own(self, kind, depth):
        """`weights` are those of the inner product. A row or a matrix is held without them."""
        w = self.weights

        def product(left, right, function):
            def make():
                u, v = self.term(left, depth), self.term(right, depth)
                return self.infix(u, self.pick("*", " * "), v, PRODUCT, function(u.value, v.value))

            return make

        def turned(of):
            return lambda: self.adjoint(u := self.term(of, depth), u.value.T)

        def called(spellings, function, *kinds):
            def make():
                args = [self.term(of, depth) for of in kinds]
                return self.call(self.pick(*spellings), function(*(arg.value for arg in args)), *args)

            return make

        options = {
            "number": [
                called(["norm({})", "‖({})‖", "||({})||", "norm({}, 2)"], lambda v: np.sqrt(w @ v**2), "vector"),
                called(["inner({}, {})", "⟨{}, {}⟩"], lambda u, v: w @ (u * v), "vector", "vector"),
                called(["sum(({})*({}))"], lambda u, v: w @ (u * v), "row", "vector"),
                called(["max({}, {})"], max, "number", "number"),
                called(["norm({})"], lambda m: np.linalg.norm(np.sqrt(np.outer(w, w)) * m, 2), "matrix"),
            ],
            "vector": [
                product("matrix", "vector", lambda m, v: m @ (w * v)),
                called(["F({})", "F ({})", "F_n({})"], lambda v: np.sin(v) + 0.7 * v, "vector"),
                called(["((I − F)({}))", "((2I - I - F)*({}))"], lambda v: 0.3 * v - np.sin(v), "vector"),
                called(["∇g({})", "grad(g, {})"], lambda v: v / np.sqrt(1 + w @ v**2), "vector"),
                called(["A({})"], lambda v: self.matrix @ (w * v), "vector"),
                called(["A'({})", "(A^T({}))", "Aᵀ({})", "A^*({})"], lambda v: self.matrix.T @ (w * v), "vector"),
            ],
            "row": [turned("vector"), product("row", "matrix", lambda r, m: (r * w) @ m)],
            "matrix": [
                turned("matrix"),
                product("vector", "row", np.outer),
                product("matrix", "matrix", lambda a, b: (a * w) @ b),
                called(["(({})^2)", "(({})²)"], lambda m: (m * w) @ m, "matrix"),
            ],
        }
        return options[kind] + self.of_the_space(called).get(kind, [])

    def leaves(self, kind):
        spelled = {
            "number": [("a", 0.7), ("α", -1.3), ("alpha", -1.3), ("α_n", -1.3), ("1.5", 1.5), ("n", 1), ("π", np.pi)],
            "vector": [("x", self.x), ("x_n", self.x), ("xₙ", self.x), ("x_{n}", self.x), ("b", self.b)],
            "row": [("b'", self.b)],
            "matrix": [("A", self.matrix)],
        }
        return [Term(text, np.asarray(value, float)) for text, value in spelled[kind]]


class Euclidean(Writer):
    weights, x, b = np.ones(3), np.array([0.3, -1.1, 0.8]), np.array([1, 2, -0.5])
    matrix = np.array([[1, 0.5, 0], [-1, 0.2, 0.7], [0.3, 0, -0.9]])
    define = f"b = [1; 2; -0.5]\nA = {matrix.tolist()}"
    keys = {"problem": 3, "initial_point": [x.tolist()]}  # noqa: RUF012

    def of_the_space(self, called):
        return {
            "number": [
                called(["({})[2]", "({})[end - 1]"], lambda v: v[1], "vector"),
                called(["norm({}, 1)", "‖({})‖₁"], lambda v: abs(v).sum(), "vector"),
                called(["norm({}, inf)", "‖({})‖_∞"], lambda v: abs(v).max(), "vector"),
                called(["min({})"], min, "vector"),
                called(["mean({})"], np.mean, "vector"),
                called(["prod({})"], np.prod, "vector"),
                called(["norm({}, 3)", "norm({}, 1 + 2)"], lambda v: np.linalg.norm(v, 3), "vector"),
            ],
            "vector": [
                called(["flip({})", "({})[end:-1:1]"], np.flip, "vector"),
                called(["diff([0; ({})])"], lambda v: np.diff(v, prepend=0), "vector"),
                called(["(({})[:, end])"], lambda m: m[:, -1], "matrix"),
                called(["cumsum({})"], np.cumsum, "vector"),
                called(["[({}); ({})[1:2]]"], lambda a, v: np.array([a, *v[:2]]), "number", "vector"),
            ],
            "matrix": [
                called(["diag({})"], np.diag, "vector"),
                called(["abs({})"], abs, "matrix"),
                called(["[({})[:, 2:3], ({})]"], lambda m, v: np.c_[m[:, 1:], v], "matrix", "vector"),
            ],
        }


class Functions(Writer):
    """On a quadrature of its own, so that only integrals can agree."""

    points, weights = np.polynomial.legendre.leggauss(150)
    t, weights = (points + 1) / 2, weights / 2
    x, b, matrix = np.cos(2 * t), t, np.exp(-np.outer(t, t**2))
    define = "b = t\nA = exp(-t*(t^2)')\nG(u, s) = u(s)"
    keys = {"problem": {"space": "L2[0,1]"}, "initial_point": "cos(2t)"}  # noqa: RUF012

    def of_the_space(self, called):
        return {
            "number": [called(["integral({})", "mean({})"], lambda v: self.weights @ v, "vector")],
            "vector": [
                called(
                    ["integral(exp(t - s)*G({}, s), s, 0, 1)"],
                    lambda v: np.exp(self.t) * (self.weights @ (np.exp(-self.t) * v)),
                    "vector",
                ),
                called(["(sin(diag({}))*({}))"], lambda u, v: np.sin(u) * v, "vector", "vector"),
            ],
            "matrix": [
                called(["(diag({})*({}))"], lambda u, m: u[:, None] * m, "vector", "matrix"),
                called(["(({})*(eye(dim) + diag({})))"], lambda m, u: m * (1 + u), "matrix", "vector"),
            ],
        }


@pytest.mark.slow
@pytest.mark.parametrize("space", [Euclidean, Functions])
def test_a_random_formula_has_the_value_that_numpy_gives(space):
    for random in rounds(3):
        for number in range(30):
            writer = space(random)
            term = writer.term("vector", random.integers(1, 4 if space is Functions else 5))
            steps, expected = f"x_next = {term.text}", term.value
            if space is Functions:
                steps, expected = (
                    f"x_next = inner({term.text}, exp(t)) + 0*x",
                    space.weights @ (expected * np.exp(space.t)),
                )
            steps, define = writer.program(steps)
            engine = "compiled" if number % 10 == 0 else "numpy"
            found, said = next_point(steps, define, engine, **space.keys)
            assert not said, steps
            if writer.largest < 50:  # beyond, a sine oscillates too fast for a quadrature
                np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7 * writer.largest**2, err_msg=steps)


KINDS = {"number": "a", "vector": "x", "short": "u", "row": "(x')", "matrix": "A", "set": "C", "map": "F"}
_LINEAR, _VECTORS = ("row", "matrix"), ("vector", "short")
_ALIKE = {(kind, kind) for kind in ("number", *_VECTORS)} | {
    pair for kind in _VECTORS for pair in (("number", kind), (kind, "number"))
}
_ENTRIES = _ALIKE | {pair for kind in _LINEAR for pair in ((kind, kind), ("number", kind), (kind, "number"))}
DEFINED = {
    "{} + {}": _ENTRIES | {pair for kind in (*_LINEAR, "map") for pair in (("map", kind), (kind, "map"))},
    "{} .* {}": _ENTRIES,
    "{} < {}": _ENTRIES,
    "max({}, {})": _ENTRIES,
    "{} * {}": _ENTRIES - {("row", "row")}
    | {("row", "vector"), ("matrix", "vector"), ("row", "matrix"), ("vector", "row"), ("short", "row")}
    | {(kind, "map") for kind in ("number", *_LINEAR)},
    "{} / {}": _ALIKE | {("row", "number"), ("matrix", "number")},
    "{} ^ {}": _ALIKE | {("matrix", "number")},
    "{} & {}": _ALIKE | {("set", "set")},
    "[{}, {}]": set(itertools.product(("number", *_VECTORS), repeat=2))
    | set(itertools.product(("matrix", "vector"), repeat=2))
    | set(itertools.product(("row", "number"), repeat=2)),
    "{}[{}, :]": {("matrix", "number")},
    "({}:{})": {("number", "number")},
    "sum({} for j in 1:{})": {(kind, "number") for kind in ("number", *_VECTORS)},
    "argmin(norm(y - {})^2 for y in {})": {("number", "set"), ("vector", "set")},
    "integral({}*s, s, 0, {})": _ALIKE,
    "{}[{}]": {("vector", "number"), ("short", "number")},
    "project({}, {})": {("set", kind) for kind in ("number", *_VECTORS)},
    "solve({}, {})": {("matrix", "vector"), ("matrix", "matrix")},
    "halfspace({}, {})": {(kind, "number") for kind in ("number", *_VECTORS)},
    "soft({}, {})": _ALIKE,
    "sum({})*length({})": set(itertools.product(_VECTORS, repeat=2)),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*nothing reads it")
@pytest.mark.parametrize("operation", DEFINED)
def test_an_operation_is_refused_on_the_kinds_that_it_is_not_defined_on(operation):
    define, accepted = "a = 2\nu = [1; 2]\nA = eye(3)\nC = ball(0, 1)\nF(v) = v", set()
    for kinds in itertools.product(KINDS, repeat=2):
        try:
            next_point(f"y = {operation.format(*map(KINDS.get, kinds))}\nx_next = x", define)
            accepted.add(kinds)
        except InputError as refusal:
            assert "line 1: " in str(refusal)
    assert accepted == DEFINED[operation]


@pytest.mark.parametrize("space", [Euclidean, Functions])
def test_random_terms_of_the_wrong_kinds_are_refused(space):
    pairs = list(itertools.product(("number", "vector", "row", "matrix"), repeat=2))
    # A row has a first row, so that depends on the index too.
    operations = [operation for operation in DEFINED if operation != "{}[{}, :]"]
    wrong = [(operation, kinds) for operation in operations for kinds in pairs if kinds not in DEFINED[operation]]
    for random in rounds(1):
        for _ in range(40):
            writer = space(random)
            operation, kinds = writer.pick(*wrong)
            terms = [writer.term(kind, 2) for kind in kinds]
            if (operation, *kinds) == ("{} ^ {}", "row", "number") and terms[1].value == 1:
                continue  # the first power of any matrix is itself
            operands = [f"({term.text})" for term in terms]
            steps, define = writer.program(f"y = {operation.format(*operands)}\nx_next = x")
            with pytest.raises(InputError, match=f"steps: line {len(writer.steps) + 1}: "):
                next_point(steps, define, **space.keys)
