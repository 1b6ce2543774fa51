"""Every run that diverges has a cause, and a search does not diverge at a step that it would reject."""

import fixsweep
import numpy as np
import pytest
from fixsweep.catalogue.methods.method_library import LIBRARY_NAMES
from fixsweep.status import Cause, Status
from support import both_engines, cli, results, sweep, write_sweep
from typed import in_memory, typed

COUNTING = "j = 0\nrepeat\nj = j + 1\nuntil j >= 400n\n"
CASES = {
    "growth": ("x_next = A*x*1e60", {}, Cause.OVERFLOW),
    "growth that ends in NaN": ("x_next = 1e120*x + (x*x*x - x*x*x)", {}, Cause.OVERFLOW),
    "division by zero": ("x_next = x/(n - 3)", {}, Cause.OVERFLOW),
    "logarithm": ("x_next = log(x - 5)", {}, Cause.NOT_A_NUMBER),
    "error": ("x_next = x - 1", {"stop": {"error": "sqrt(x[1])", "max_iterations": 9}}, Cause.ERROR),
    "passes": (COUNTING + "x_next = x + 0*j", {}, Cause.PASSES),
    "passes in a branch": (f"j = 0\nif n > 1\n{COUNTING}end\nx_next = x + 0*j", {}, Cause.PASSES),
    "inner passes": (f"k = 0\nrepeat\n{COUNTING}k = k + j\nuntil k > 0\nx_next = x + 0*k", {}, Cause.PASSES),
    "if": ("x_next = x\nif sqrt(2 - n) > 0\nx_next = 2x\nend", {}, Cause.CONDITION),
    "while": ("s = 1\nwhile s > sqrt(2 - n)\ns = s - 1\nend\nx_next = s*x", {}, Cause.CONDITION),
    "if in a loop": (
        "s = 0\nwhile s < 3\nif sqrt(1 - s) >= 0\ns = s + 1\nend\nend\nx_next = s*x",
        {},
        Cause.CONDITION,
    ),
    "ball": ("x_next = project(ball(0, 3 - n), x)", {}, Cause.EMPTY_SET),
    "half-spaces": ("x_next = project(halfspace(b, 3 - n) & halfspace(-b, 0), x)", {}, Cause.EMPTY_SET),
    "shrinking set": ("C_next = C & halfspace(b, 3 - 4n)\nx_next = P_C_next(x)", {}, Cause.EMPTY_SET),
    "index": ("x_next = x*x[n]", {}, Cause.INDEX),
}


@both_engines
@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_divergence_has_its_cause(case, engine):
    steps, keys, cause = CASES[case]
    keys = {"stop": {"error": "norm(x)", "max_iterations": 9}, "problem": 2, "initial_point": [[1, 2]]} | keys
    found, _ = in_memory(typed(steps, "A = [1, -2; 3, -1]\nb = [1; 1]\nC = ball(0, 5)", **keys), engine)
    assert (found["own"]["status"], found["own"]["cause_"]) == (Status.DIVERGED, cause)


@pytest.mark.slow
def test_run_status_table_and_report_name_the_cause_and_count_no_copy(tmp_path):
    tables = {"own": {"steps": COUNTING + "x_next = x/2 + 0*j"}}
    source = sweep(stop=5, tables=tables, algorithm=["own", "Mann"], psi=[0.1, 0.2, 0.3])
    store, said = tmp_path / "s.zarr", "1 diverged: a loop reached the limit of 1,000 passes"
    assert said in cli("run", write_sweep(tmp_path / "s.toml", source), "-o", store).stdout
    assert said in cli("status", store).stdout
    assert said in " ".join(cli("table", store).stdout.split())
    cli("report", store, "-o", tmp_path / "r.html")
    assert said in (tmp_path / "r.html").read_text(encoding="utf-8")


POISSON = {
    "dim": 2,
    "define": "A = [1, 2; 2, -1; -1, 3; 3, 1]\nb = [120, 40, 75, 300]\nF(x) = A'*(exp(A*x) - b)\nC = box(-inf, inf)",
    "initial_point": "0",
}


def plain_search(mu, corrected):
    """The first step for which the inequality holds."""
    a, b, norm = np.array([[1, 2], [2, -1], [-1, 3], [3, 1.0]]), np.array([120, 40, 75, 300]), np.linalg.norm
    x, updates = np.zeros(2), 0

    def forward(v):
        return a.T @ (np.exp(a @ v) - b)

    while norm(direction := forward(x)) >= 1e-6:
        step = 1.0
        with np.errstate(all="ignore"):
            while not norm(forward(x - step * direction) - direction) <= mu * norm(direction):
                step /= 2
        y = x - step * direction
        x, updates = y - corrected * step * (forward(y) - direction), updates + 1
    return x, updates


@pytest.mark.slow
@both_engines
def test_a_search_shrinks_a_step_that_overflows(engine):
    names = [name for name in LIBRARY_NAMES if name.endswith("Armijo")]
    ds = results(sweep(POISSON, {"tolerance": 1e-6}, algorithm=names), engine)
    assert (ds.status == Status.CONVERGED).all()
    for name, (x, updates) in {"ForwardBackward": plain_search(0.45, 0), "Tseng": plain_search(0.9, 1)}.items():
        assert ds.iterations.sel(algorithm=f"{name}Armijo") == updates
        np.testing.assert_allclose(ds.x_final, np.broadcast_to(x, ds.x_final.shape), rtol=1e-7)


@pytest.mark.parametrize("first", ["while", "backtrack while"])
def test_reuse_keeps_a_search_and_a_plain_loop_apart(first, tmp_path):
    def source(loop):
        steps = f"s = 1\n{loop} s*norm(F(x - s*F(x)) - F(x)) > 0.45*s*norm(F(x))\ns = s/2\nend\nx_next = x - s*F(x)"
        return sweep(POISSON, {"tolerance": 1e-6}, algorithm="own", tables={"own": {"steps": steps}})

    second = "while" if first != "while" else "backtrack while"
    old = fixsweep.run(source(first), tmp_path / "old.zarr", progress=False)
    new = results(source(second), reuse=tmp_path / "old.zarr")
    assert {old.status.values.item(), new.status.item()} == {Status.CONVERGED, Status.DIVERGED}
    with pytest.raises(fixsweep.InputError, match="different sweep"):
        fixsweep.run(source(second), tmp_path / "old.zarr", progress=False)


@both_engines
@pytest.mark.parametrize("error", ["norm(x)", "norm(x_next)"])
def test_a_run_that_grows_past_the_root_of_the_largest_float_has_diverged_but_not_one_that_starts_there(error, engine):
    stop = {"error": error, "tolerance": 1e-3, "max_iterations": 30}
    growing, falling = (
        in_memory(typed(f"x_next = {factor}*x", stop=stop, initial_point=start), engine)[0]["own"]
        for factor, start in ((1e10, 1), (1e-10, 1e200))
    )
    assert (growing["status"], growing["cause_"], growing["iterations"]) == (Status.DIVERGED, Cause.OVERFLOW, 16)
    assert (falling["status"], falling["iterations"]) == (Status.CONVERGED, 21)
