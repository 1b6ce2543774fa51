"""A random Python method has the value that NumPy gives it, or gets a warning or a refusal."""

import re

import fixsweep
import numpy as np
from fixsweep.errors import InputError
from support import rounds, sweep
from typed import in_memory

X, A, B = np.array([0.4, -1.3]), np.array([[1, 2], [-0.5, 3]]), np.array([2, -0.5])
PROBLEM = {"dim": 2, "solution": 0, "define": "A = [1, 2; -0.5, 3]\nb = [2; -0.5]"}
LEAVES = ["x", "x", "x", "b", "A", "A", "A.T", "x[0]", "b[-1]", "(x + np.array([1, 2]))", "(0.7 + 0*x[1])"]
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} @ {})", "({} @ {})", "(A @ {})", "(x.T @ {})"),
    *("(-{})", "(+{})", "(2 * {})", "({} ** 2)", "({} ** 3)", "({} ** -1)", "(2 ** {})", "({} % 1.37)", "abs({})"),
    *("{}[::-1]", "{}[1]", "np.flip({})", "np.cumsum({})", "np.diag({})", "np.tanh({})", "np.square({})"),
    *("np.mean({})", "np.prod({})", "np.diff({})", "np.arcsinh({})", "np.round({})", "np.linalg.norm({}, 3)"),
    *("np.multiply({}, {})", "np.power({}, 3)", "np.maximum({}, {})", "np.dot({}, {})", "np.inner({}, {})"),
    *("np.sum({})", "np.sum({}, keepdims=True)", "np.sum({}, axis=0)", "np.add.reduce({})", "np.add.outer({}, {})"),
    *("np.linalg.norm({})", "np.linalg.norm({}, 2)", "np.linalg.norm({}, ord=1)", "np.linalg.solve(A, {})"),
    *("np.clip({}, a_max=1, a_min=0)", "np.where({} > 0.123, {}, {})", "np.maximum.reduce({})"),
]


def expression(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice(LEAVES)
    return re.sub("{}", lambda _: expression(random, depth - 1), random.choice(FORMS))


def in_numpy(function):
    """None unless every part has a finite value, and the whole is a point."""
    try:
        with np.errstate(all="raise"):
            value = function(X, A, B)
    except (ArithmeticError, IndexError, TypeError, ValueError):
        return None
    return value if value.shape == X.shape and np.abs(value).max() < 1e6 else None


def test_a_python_method_has_numpys_value_or_is_not_passed_in_silence():
    for random in rounds(1):
        agreed = 0
        for _ in range(300):
            text = f"{expression(random, random.integers(1, 4))} {random.choice(['+', '@'])} b + x"
            if (expected := in_numpy(function := eval(f"lambda x, A, b: {text}"))) is None:
                continue
            try:
                found, said = in_memory(sweep(PROBLEM, 1, algorithm=fixsweep.method(function), initial_point=[[*X]]))
            except InputError:
                continue
            if not said:
                np.testing.assert_allclose(found["<lambda>"]["x_final"], expected, rtol=1e-7, atol=1e-7, err_msg=text)
                agreed += 1
        assert agreed > 50


def test_a_state_that_starts_as_a_number_may_stand_in_a_dot_product():
    @fixsweep.method(state={"d": 0})
    def own(x, d):
        return x + np.dot(d, x) * x, {"d": x}

    found, said = in_memory(sweep(PROBLEM, 2, algorithm=own, initial_point=[[1, 2]]))
    assert (found["own"]["x_final"].tolist(), said) == ([6, 12], [])
