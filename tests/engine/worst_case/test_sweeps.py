"""The worst case as a sweep like any other, and what it refuses."""

import sys

import fixsweep
import numpy as np
import pytest
from fixsweep.errors import InputError, SweepWarning
from fixsweep.status import Status
from fixsweep.sweep.load import load_sweep
from support import assert_same_bits, cli, sweep, write_sweep

UNCAPPED = {"MIMHA": {"delta": "(n-1)/(n+eta-1)"}}
OF_F = {"F": "cocoercive(1)"}


def worst(assume=None, stop=3, tables=None, record=None, problem=None, **grid):
    table = {"name": "worst-case", "assume": assume or {"T": "nonexpansive"}, **(problem or {})}
    return sweep(table, stop, record, tables=tables, **{"algorithm": "Halpern"} | grid)


def own(steps, **keys):
    return worst(algorithm="own", tables={"own": {"steps": steps}}, **keys)


@pytest.mark.slow
def test_workers_resume_and_reuse_give_the_same_bits_and_the_commands_read_them(tmp_path):
    def source(q):
        grid = {"algorithm": ["Halpern", "MIMHA"], "eta": [3, 10], "q": q}
        return worst({"T": "contraction(q)"}, tables=UNCAPPED, record={"runs_per_block": 2}, **grid)

    file = write_sweep(tmp_path / "s.toml", source([0.5, 0.9]))
    alone = fixsweep.run(file, tmp_path / "alone.zarr", workers=1, progress=False).load()
    assert cli("run", file, "-o", tmp_path / "s.zarr", "--workers", 2).returncode == 0
    assert_same_bits(tmp_path / "alone.zarr", tmp_path / "s.zarr")
    next((tmp_path / "s.zarr").glob("status/c.1*")).unlink()
    assert cli("run", file, "-o", tmp_path / "s.zarr").returncode == 0
    assert_same_bits(tmp_path / "alone.zarr", tmp_path / "s.zarr")
    wider = write_sweep(tmp_path / "wider.toml", source([0.9, 0.7]))
    done = cli("run", wider, "-o", tmp_path / "wider.zarr", "--reuse", tmp_path / "s.zarr")
    assert "3 distinct runs and reused 3" in done.stdout + done.stderr
    reused = fixsweep.open(tmp_path / "wider.zarr").sel(q=0.9)
    for name in ("error", "residual", "evaluations"):
        np.testing.assert_array_equal(reused[name], alone[name].sel(q=0.9))
    for command in (["table"], ["sensitivity"], ["report", "-o", tmp_path / "r.html"]):
        assert cli(command[0], tmp_path / "s.zarr", *command[1:]).returncode == 0
    assert "bound over every T that is contraction(q)" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_another_class_is_another_sweep_and_lends_no_run(tmp_path):
    fixsweep.run(worst(), tmp_path / "a.zarr", progress=False)
    firm = worst({"T": "firmly-nonexpansive"})
    with pytest.raises(InputError, match=r"problem\.assume"):
        fixsweep.run(firm, tmp_path / "a.zarr", progress=False)
    found = fixsweep.run(firm, tmp_path / "b.zarr", reuse=tmp_path / "a.zarr", progress=False)
    assert found.final_error.values.item() < 0.45


def test_it_stands_in_a_suite_is_timed_and_is_replayed(tmp_path):
    source = worst(algorithm=["Halpern", "MIMHA"], record={"timing": "alone"}, stop=2)
    source["problems"] = {"any": source.pop("problem"), "turn": {"name": "rotation"}}
    with pytest.warns(SweepWarning, match="MIMHA"):
        ds = fixsweep.run(source, tmp_path / "s.zarr", progress=False)
        again = ds.sel(problem="any", algorithm="Halpern").fixsweep.replay()
    assert ds.status.sel(problem="any", algorithm="MIMHA") == Status.LEFT_OUT
    assert again.matches_.all() and again.iterates.isnull().all()


def test_a_tolerance_stops_at_the_first_bound_below_it(tmp_path):
    found = fixsweep.run(worst(stop={"max_iterations": 9, "tolerance": 0.45}), tmp_path / "s.zarr", progress=False)
    assert (found.iterations.values.item(), found.evaluations.values.item()) == (4, 4)


def test_no_finite_bound_is_a_failed_run_with_its_reason_beside_sound_ones(tmp_path):
    stop = {"max_iterations": 2, "error": "norm(x - solution)"}
    source = own("x_next = J_F(x - a*F(x), 1)", assume={"F": "monotone"}, stop=stop, a=[0, 1])
    done = cli("run", write_sweep(tmp_path / "s.toml", source), "-o", tmp_path / "s.zarr")
    assert "no finite bound" in done.stdout + done.stderr
    assert fixsweep.open(tmp_path / "s.zarr").status.values.tolist() == [[Status.MAX_ITERATIONS, Status.FAILED]]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (worst(algorithm="MIMHA"), r"MIMHA\.delta: .*reads a norm.* as in \(n-1\)/\(n\+eta-1\);"),
        (worst(algorithm="Mann", psi=[0.5, "where(x[1] > 0, 0.3, 0.2)"]), r"grid\.psi: .*not linear"),
        (worst(OF_F, algorithm="TsengAdaptive"), r"steps: line \d.*Tseng is its form with a fixed step"),
        (worst(OF_F, algorithm="ExtragradientArmijo"), r"steps: line \d.*Extragradient is its form"),
        *((worst(algorithm=name), f"algorithm.{name}") for name in ("Anderson", "CQ", "AdaptiveHalpern")),
        (own("y = T(x)\nif norm(y - x) > 1\ny = x\nend\nx_next = y"), "line 2: this reads a norm"),
        *(
            (own(f"y = T(x)\nx_next = {formula}"), "line 2: this (is not linear|reads a norm)")
            for formula in (
                *("x.*y", "abs(y)", "max(x, y)", "x/y", "1/y", "x^2", "sin(y)", "i*y", "flip(y)", "cumsum(y)"),
                *("x[1]*y", "inner(x, y)*y", "y/dim", "where(x > 0, x, y)", "project(ball(0, 1), y)", "y + randn"),
                *("sum(abs(y)/j for j in 1:2)", "max(j*y for j in 1:2)", "prod(y for j in 1:2)", "sum(y)*x"),
            )
        ),
        *((own(f"x_next = {text}"), "line 1: this is not linear") for text in ("T(x) + 1", "T(x - 1/n)", "T(2)")),
        (own("x_next = T(x)/length(x)"), "line 1: .*no length"),
        (worst(anchor=[0, 1]), "number or a given vector"),
        (worst(anchor="rand"), "number or a given vector"),
        (worst(anchor=[[1, 2]]), r"grid\.anchor: .*no given vector"),
        (worst(initial_point="2*rand"), r"grid\.initial_point: .*every start"),
        (worst(problem={"initial_point": 1}), r"problem\.initial_point: .*every start"),
        (worst(shift=[0, 1]), r"grid\.shift: 1 is out of range"),
        (worst(record={"iterates": True}), r"record\.iterates"),
        *(
            (worst(stop={"max_iterations": 2, "error": error}), r"stop\.error: .*one norm")
            for error in (
                *("norm(x - x_prev)/norm(x)", "norm(x) + norm(T(x))", "1/norm(x)", "-norm(x)", "norm(x, 1)"),
                *("norm(abs(x))", "x[1]", "inner(x, T(x))", "norm(norm(x)*x)", "norm(x)*norm(T(x))"),
            )
        ),
        (worst(stop=1000), "max_iterations to 63 or less"),
        (worst(stop=40, algorithm="Ishikawa"), "max_iterations to 3[12] or less"),
        (own("x_next = x/2", stop=10**7), "max_iterations to 64 or less"),
        (own("x_next = T^100000(x)"), "max_iterations to 0 or less"),
        (sweep("worst-case"), r"problem\.assume: name each operator"),
        (worst({"T": "contraction(q)"}), r"problem\.q: assume needs it"),
        (worst({"T": "contraction(q)"}, q=[0.5, 1, 0.7]), "needs 0 ≤ q < 1.*q = 1"),
        (worst({"F": "strongly-monotone(2), lipschitz(1)"}, algorithm="Popov"), "no operator is"),
        (worst({"F": "monotone"}, algorithm="Popov", L=1), "nothing limits"),
        (worst({"T": "suzuki"}), "quasi-nonexpansive"),
        (worst({"F": "pseudomonotone"}), "smaller class"),
        (worst({"S": "nonexpansive"}), "knows T or F"),
        (worst({"T": "nonexpansive"} | OF_F), "both F and T"),
        (worst(OF_F), r"it calls T.*problem\.define"),
        (own("x_next = P_C(x - F(x))", assume=OF_F), 'C = "convex"'),
        (worst(problem={"define": "T(x) = x/2"}), "T is unknown"),
    ],
)
@pytest.mark.filterwarnings("ignore::fixsweep.errors.SweepWarning")
def test_what_has_no_bound_is_refused_before_any_work(source, words):
    with pytest.raises(InputError, match=words):
        load_sweep(source)


def test_it_says_where_a_bound_need_not_be_attained(recwarn):
    load_sweep(worst({"F": "gradient, lipschitz(1), strongly-monotone(0.1)"}, algorithm="Popov"))
    assert not recwarn
    with pytest.warns(SweepWarning, match="need not be attained"):
        load_sweep(worst({"F": "monotone, lipschitz(1)"}, algorithm="Popov"))


def test_without_the_extra_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(InputError, match=r"^problem\.name: .*'bounds' extra\. Run: pip install cvxpy clarabel$"):
        load_sweep(worst())
