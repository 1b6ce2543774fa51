import json

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError
from storeless import results
from support import assert_same_bits, both_engines, sweep, write_sweep

AS_PRINTED = """
w_n = x_n + δ_n(x_n − x_{n-1}),     % inertia
y_n = ψ_n w_n + (1 − ψ_n) T(w_n),
x_{n+1} = ν_n f(x_n) + (1 − ν_n) y_n.
"""
VALUES = {"ψ": "1/(100(n+1)²)", "ν_n": "1/(n+1)", "δ": "min(10/(n+1)²/‖x − x_prev‖, (n−1)/(n+3))", "f": "0.9x"}


@both_engines
def test_the_recurrence_as_printed_is_mimva(engine):
    ds = results(sweep(tables={"mine": {"steps": AS_PRINTED, **VALUES}}, algorithm=["MIMVA", "mine"]), engine)
    np.testing.assert_allclose(ds.error[1], ds.error[0], rtol=1e-12)


@both_engines
def test_state_is_carried_between_updates(engine):
    fista = {
        "steps": "t_next = (1 + sqrt(1 + 4t^2))/2; v = 0.5v + x; x_next = T(x + (t-1)/t_next*(x - x_prev)) + 0.01v",
        "state": {"t": 1, "v": 0},
    }
    grid = {"algorithm": "own", "initial_point": "i", "previous_point": "2i"}
    ds = results(sweep({"name": "rotation"}, 10, tables={"own": fista}, **grid), engine)
    x, x_prev, t, v = 1 + 2j, 2 + 4j, 1, 0
    for _ in range(10):
        t_next, v = (1 + np.sqrt(1 + 4 * t * t)) / 2, 0.5 * v + x
        x, x_prev, t = 1j * (x + (t - 1) / t_next * (x - x_prev)) + 0.01 * v, x, t_next
    np.testing.assert_allclose(ds.x_final[0], [x.real, x.imag], rtol=1e-12)


@fixsweep.method(state={"d": "(T(x_prev) - x_prev)/lambda"}, beta="1/(n+1)^2")
def own_mima(x, x_prev, T, d, beta, alpha=0.9, lambda_=1):
    w = x + alpha * (x - x_prev)
    d = (T(w) - w) / lambda_ + beta * d
    return 0.1 * w + 0.9 * (w + lambda_ * d), {"d": d}


@fixsweep.method
def own_mimva(x, x_prev, n, T, eta=4):
    w = x + min(10 / (n + 1) ** 2 / np.linalg.norm(x - x_prev), (n - 1) / (n + eta - 1)) * (x - x_prev)
    psi, nu = np.float64(0.01) / (n + 1) ** 2, np.where(n == 1, 0.5, 1 / (n + 1))
    return nu * 0.9 * x + (1 - nu) * (psi * w + (1 - psi) * T(w))


@both_engines
def test_decorated_functions_match_the_built_ins(engine):
    ds = results(sweep(algorithm=["MIMA", own_mima, "MIMVA", own_mimva], eta=[3, 9]), engine)
    np.testing.assert_allclose(ds.error[[1, 3]], ds.error[[0, 2]], rtol=1e-9)


def test_a_python_method_is_stored_as_steps_that_rerun_it():
    ds = results(sweep(algorithm=[own_mima, own_mimva], eta=[3, 9]))
    assert_same_bits(results(json.loads(ds.attrs["sweep"])), ds)


def test_a_method_from_a_file(tmp_path):
    code = (
        "import fixsweep\n\n@fixsweep.method(weight=0.5)\ndef mine(x, T, weight):\n    return x + weight*(T(x) - x)\n"
    )
    (tmp_path / "methods.py").write_text(code)
    source = sweep(algorithm=["Mann", "own"], tables={"own": {"method": "methods.py:mine"}})
    ds = results(write_sweep(tmp_path / "s.toml", source))
    np.testing.assert_allclose(ds.error[1], ds.error[0], rtol=1e-9)
    assert list(json.loads(ds.attrs["files"])) == ["methods.py"]


def test_an_if_on_a_symbol_points_at_its_line():
    def branching(x, T, n):
        if n > 3:
            return x
        return T(x)

    with pytest.raises(InputError, match=r"test_own_methods.py, line \d+ \(if n > 3:\).*where"):
        fixsweep.method(branching)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("w = x\nx_next = T(ww)", "line 2: the name 'ww' is unknown. Did you mean 'w'"),
        ("x_next = Tz", "line 1: the name 'Tz' is unknown"),
        ("\n\nw = 1/2n\nx_next = x", "line 3: .*ambiguous"),
        ("w = T(x)", "no line assigns x_next"),
        ("x_next = norm(x)", "line 1: x_next is a scalar"),
        ("x = T(x)\nx_next = x", "line 1: 'x' cannot be assigned"),
        ("d = d + x\nx_next = d", "line 1: 'd' is used before it is assigned.*state"),
        ("import os", "line 1: 'import os' assigns nothing"),
        ("x_next = x(1)", "line 1: x.* is ambiguous"),
        ("x_next = randn(2, 2)*x", "line 1: a random matrix is data"),
    ],
)
def test_errors_in_steps_point_at_the_line(steps, message):
    with pytest.raises(InputError, match=f"algorithm.mine.steps: {message}"):
        results(sweep(algorithm="mine", tables={"mine": {"steps": steps}}))
