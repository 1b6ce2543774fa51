import warnings

import pytest
from fixsweep import InputError, SweepWarning
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.shipped import shipped_sweeps
from support import sweep


def load(steps, state=None, **grid):
    tables = {"own": {"steps": steps} | ({"state": state} if state else {})}
    return load_sweep(sweep("lasso", tables=tables, algorithm="own", **grid))


@pytest.mark.parametrize(
    ("steps", "state", "message"),
    [
        ("a = n % 2\nx_next = x + a", {}, r"line 1: % starts a comment.*mod\(a, b\)"),
        ("b = 3\na = n%b == 0 % odd or even\nx_next = x + a*b", {}, "line 2: % starts"),
        ("x_next = x + n % (n + 1)", {}, "% starts"),
        (
            "step = 1/n\nx_next = T(x)",
            {},
            "line 1: step is assigned, but nothing reads it.*the problem's step.*T.x, step = step",
        ),
        ("y = T(x)\ny = x\nx_next = y", {}, "line 1: y is assigned.*later line"),
        ("x_next = x\nx_next = T(x)", {}, "line 1: x_next is assigned"),
        ("x_next = T(x)\ny_next = x", {}, r"line 2: y_next is assigned.*state = \{ y = "),
        ("x_next = x + d\nd_next = x\nd = 0", {"d": 1}, "line 3: d is assigned"),
        ("x_next = x + d", {"d": 1}, r"state\.d: it never changes.*d_next"),
        ("x_next = x + z_prev", {"z_prev": "x"}, r"state\.z_prev: it never changes"),
        ("d_next = d\nx_next = x + d", {"d": "x"}, "never changes"),
        ("d_next = x\nx_next = T(x)", {"d": "x"}, r"state\.d: no step reads it"),
    ],
)
def test_a_likely_slip_is_named(steps, state, message):
    with pytest.warns(SweepWarning, match=message) as caught:
        load(steps, state)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("steps", "state"),
    [
        ("y = T(x)  % inertial step\nx_next = y % (3.1)", {}),
        ("% 2\ny = T(x); % 2\nx_next = y # % 2", {}),
        ("y = T(x)\ny = T(y)\nx_next = y", {}),
        ("x_next = x + y_prev\ny = T(x)", {"y_prev": "x"}),
        ("x_next = x + d\nd = T(x)", {"d": 0}),
    ],
)
def test_sound_steps_get_no_warning(steps, state):
    with warnings.catch_warnings(action="error"):
        assert load(steps, state).sweep.runs == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_sweeps())
def test_nor_do_the_shipped_sweeps(name):
    with warnings.catch_warnings(action="error"):
        assert load_sweep(shipped_sweeps()[name]).sweep.runs


def test_a_remainder_that_breaks_a_formula_names_mod():
    with pytest.raises(InputError, match=r"line 1: % starts a comment.*mod"):
        load("x_next = where(n % 2 == 0, x, T(x))")
    with pytest.raises(InputError, match=r"grid.nu: .*mod"):
        load("x_next = nu*x", nu="n % 2")


def test_an_earlier_value_needs_a_first_one():
    with pytest.raises(InputError, match=r"line 2: 'y_prev' has no value.*state = \{ y_prev"):
        load("y = T(x)\nx_next = y + y_prev")


def test_an_entry_may_still_be_called_mod():
    assert load("x_next = mod(1 + n)*x + mod(n, mod)", mod=[2, 3]).sweep.runs == 2
