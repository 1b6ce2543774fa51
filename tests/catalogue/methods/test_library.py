"""Each method of the library against something independent: a table, a bound, a reduction or PyProximal."""

import re
import tomllib

import numpy as np
import pytest
from catalogue.methods.library_runs import computed, shown
from catalogue.methods.test_schemes import SCHEMES
from fixsweep.catalogue.methods import LIBRARY_NAMES
from numpy.testing import assert_allclose
from support import ROOT

SPLITTING = ["AdaptiveCQ", "ChambollePock", "DavisYin", "DouglasRachford"]
FOR_SETS = [name for name in LIBRARY_NAMES if name not in (*SPLITTING, *SCHEMES)]
FOR_RESOLVENTS = [name for name in FOR_SETS if not name.startswith("Subgradient")]
CONVERGING = [name for name in FOR_SETS if name != "AnchoredExtragradient"]  # which takes 1/n
ROTATION = {"dim": 2, "solution": 0, "define": "F(x) = 3[-x[2], x[1]]\nC = box(-inf, inf)\nL = 3"}
RANDOM = np.random.default_rng(0)
A, B = RANDOM.standard_normal((5, 8)) / 3, RANDOM.standard_normal(5)
LASSO = {"name": "lasso", "matrix": A, "observations": B, "penalty": 0.125}


def shipped_problem(name):
    return tomllib.loads((ROOT / f"sweeps/{name}.toml").read_text(encoding="utf-8"))["problem"]


def edited(name, inertia, last, **values):
    """The method's step from an inertial point u to z, as these papers wrap it."""
    table = shown(name)[name]
    inner = re.sub(r"\bx\b", "u", table["steps"]).replace("x_next", "z")
    return table | values | {"steps": f"u = x + {inertia}*(x - x_prev)\n{inner}x_next = {last}"}


# Published tables


def test_extragradient_gives_luo_shang_and_tans_counts():
    grid = {"lambda": 0.7, "dim": [100, 1000, 2000, 5000], "initial_point": "100rand"}
    found = computed(
        shipped_problem("antidiagonal"),
        {"tolerance": 1e-4},
        record={"iterates": False},
        algorithm="Extragradient",
        **grid,
    )
    assert found["Extragradient"]["iterations"].tolist() == [91, 99, 101, 105]


def test_forward_reflected_backward_gives_fan_qin_and_tans_counts():
    source = tomllib.loads((ROOT / "sweeps/fan-qin-tan.toml").read_text(encoding="utf-8"))
    problem = source["problem"] | {"define": source["problem"]["define"] + "F(x) = B(x)"}
    found = computed(problem, source["stop"], algorithm="FRB", **source["grid"])
    assert found["FRB"]["iterations"].tolist() == [20, 43, 39, 41]


def test_tsengs_search_gives_malitskys_counts(monkeypatch):
    monkeypatch.chdir(ROOT / "sweeps")
    grid = {"lambda": "first_step", "warm": [1, 1.5], "shrink": 0.7, "mu": "a", "a": 0.99, "initial_point": 1}
    stop = {"error": "norm(y - x)", "tolerance": 1e-6}
    found = computed(shipped_problem("malitsky"), stop, algorithm="TsengArmijo", **grid)
    assert found["TsengArmijo"]["iterations"].tolist() == [137, 102]


def test_tsengs_adaptive_step_gives_tan_and_chos_counts():
    problem = shipped_problem("tan-cho-volterra")
    problem["define"] += "F(x) = A(x)"
    stop = {"error": "norm(x - P_C(x))^2 + norm(A(x))^2", "tolerance": 1e-5}
    tables = {"GT2": edited("TsengAdaptive", 0, "(0.5x + n*z)/(n+1)", mu=0.5)}
    starts = ["600sin(t)", "800t^2", "500(t^3 + 2t)", "300log(t)"]
    found = computed(problem, stop, tables=tables, algorithm="GT2", initial_point=starts)
    assert found["GT2"]["iterations"].tolist() == [25, 32, 40, 34]


@pytest.mark.parametrize(
    ("paper", "name", "cap", "last", "first", "starts", "printed"),
    [
        (
            "tan-li-qin",
            "SubgradientExtragradientAdaptive",
            0.3,
            "n/(n+1)*(0.1u + 0.9z)",
            1,
            ["t^4", "sin(t)"],
            ["1.18E-13", "1.48E-13"],
        ),
        (
            "tan-qin-yao",
            "ProjectionContractionAdaptive",
            0.4,
            "n/(n+1)*(u + z)/2",
            0.5,
            ["t^2", "exp(t)", "sin(2t)", "log(t)"],
            ["6.61E-16", "2.08E-15", "1.12E-15", "2.65E-15"],
        ),
    ],
)
def test_adaptive_steps_give_tans_errors(paper, name, cap, last, first, starts, printed):
    problem = shipped_problem(paper)
    problem["define"] += "P_C(x) = P(x)"
    values = {"lambda": first, "mu": 0.4, "growth": "(n+1)^-1.1"}
    tables = {name: edited(name, f"min(100/(n+1)^2/norm(x - x_prev), {cap})", last, **values)}
    found = computed(problem, 50, tables=tables, algorithm=name, initial_point=starts, power=2)
    assert [f"{error:.2E}" for error in found[name]["final_error"]] == printed


def test_davis_yin_finds_the_published_elastic_net():
    problem = shipped_problem("elastic-net")
    problem["define"] += "J(v, gamma) = J2(J1(v, gamma), gamma)\nC = box(-1, 1)\nL = norm(A)^2"
    assert (
        computed(problem, {"tolerance": 1e-12, "max_iterations": 3000}, algorithm="DavisYin")["DavisYin"]["status"] == 1
    )


# PyProximal's iterates


@pytest.mark.slow
def test_four_splittings_follow_pyproximal():
    import pylops
    import pyproximal
    from pyproximal.optimization import primal, primaldual

    operator, start, step = pylops.MatrixMult(A), np.ones(8), 0.25
    fit, penalty = pyproximal.L2(Op=operator, b=B, densesolver="numpy"), pyproximal.L1(sigma=0.125)

    def iterates(solver, *args, **options):
        seen = []
        solver(*args, niter=30, callback=lambda x, *_: seen.append(x.copy()), **options)
        return np.array(seen)

    expected = {
        "ForwardBackward": iterates(primal.ProximalGradient, fit, penalty, start, tau=step),
        "FISTA": iterates(primal.ProximalGradient, fit, penalty, start, tau=step, acceleration="fista"),
        "ChambollePock": iterates(primaldual.PrimalDual, penalty, pyproximal.L2(b=B), operator, start, step, 0.5),
    }
    # PyProximal reports the first of Douglas and Rachford's two resolvents, and the library the second.
    first = iterates(primal.DouglasRachfordSplitting, penalty, fit, start, step, eta=1.5)
    z = [start]
    for u in first:
        z.append(z[-1] + 1.5 * (penalty.prox(2 * u - z[-1], step) - u))
    expected["DouglasRachford"] = first + np.diff(z, axis=0) / 1.5
    grid = {"lambda": step, "dual_step": 0.5, "relaxation": 1.5, "initial_point": 1}
    found = computed(LASSO, 30, algorithm=list(expected), **grid)
    for name, points in expected.items():
        assert_allclose(found[name]["iterates"][1:], points, atol=1e-13, err_msg=name)


# Proved bounds


def test_fista_keeps_beck_and_teboulles_bound_and_forward_backward_does_not():
    """On Nesterov's worst function, whose minimiser and minimum are known."""
    define = "F(x) = 2x - [0, x[1:end-1]] - [x[2:end], 0] - (i == 1)\nC = box(-1, 1)\nL = 4"
    problem = {"dim": 201, "define": define, "solution": "1 - i/202"}
    record = {"metrics": {"gap": "inner(x - solution, F(x))/2"}}
    found = computed(
        problem, 400, record=record, algorithm=["FISTA", "FISTAArmijo", "ForwardBackward"], initial_point=0
    )
    bound = 2 * 4 * found["FISTA"]["error"][0] ** 2 / (np.arange(401) + 1) ** 2
    assert (found["FISTA"]["gap"] <= bound).all()
    assert (found["FISTAArmijo"]["gap"] <= bound / (0.5 * 0.45)).all()  # its step is at least shrink·mu/(2L)
    assert found["FISTAArmijo"]["gap"][-1] < found["ForwardBackward"]["gap"][-1] / 2
    assert found["ForwardBackward"]["gap"][-1] > bound[-1]


def test_anchored_extragradient_keeps_yoon_and_ryus_bound_and_extragradient_does_not():
    problem = {"dim": 20, "solution": 0, "define": "F(x) = (i - 10.5)/9.5*flip(x)\nC = box(-inf, inf)\nL = 1"}
    start = "abs(i - 10.5) < 1"  # where F turns slowest
    found = computed(problem, 1000, algorithm=["EAG", "EG"], initial_point=start, **{"lambda": 0.125})
    bound = 260 * 2 / (np.arange(1001) + 1) ** 2
    squares = {name: (run["error"] * 0.5 / 9.5) ** 2 for name, run in found.items()}
    assert (squares["EAG"] <= bound).all()
    assert squares["EG"][-1] > bound[-1]


def test_the_extragradient_family_nears_the_solution_at_every_update():
    stems = ["Extragradient", "Tseng", "SubgradientExtragradient", "ProjectionContraction"]
    names = [stem + rule for stem in stems for rule in ("", "Armijo")]
    for name, run in computed({"name": "hphard", "dim": 6}, 40, algorithm=names, initial_point="8rand - 3").items():
        assert (np.diff(run["error"]) < 0).all(), name


def test_adaptive_cq_keeps_its_descent_inequality():
    """‖x⁺ − z‖² ≤ ‖x − z‖² − ρ(4 − ρ)f²/‖∇f‖² for a solution z; with Q a point and C everything, it is an equation."""
    problem = {"dim": 8, "data": {"A": A}, "define": "C = box(-inf, inf)\nQ = point(zeros(5))", "solution": 0}
    x = computed(problem, 10, algorithm="AdaptiveCQ", rho=1.5)["AdaptiveCQ"]["iterates"]
    f, slope = ((x @ A.T) ** 2).sum(axis=1) / 2, ((x @ A.T @ A) ** 2).sum(axis=1)
    assert_allclose(-np.diff((x**2).sum(axis=1)), (1.5 * 2.5 * f**2 / slope)[:-1], rtol=1e-8)


# Closed forms and reductions


def test_on_a_rotation_each_fixed_step_is_a_linear_recurrence():
    """F multiplies x₁ + ix₂ by 3i, so an update multiplies the last two iterates by known numbers."""
    h, phi = 0.1 * 3j, (1 + 5**0.5) / 2
    plain, reflected = (1 - h + h * h, 0), (1 - 2 * h, h)
    factors = dict.fromkeys(["Extragradient", "Tseng", "SubgradientExtragradient"], plain)
    factors |= dict.fromkeys(["Popov", "ReflectedGradient", "ForwardReflectedBackward"], reflected)
    factors["ProjectionContraction"] = (1 - 1.5 * h * (1 - h) / (1 - h * h), 0)
    factors["GoldenRatio"] = (1 - h, h / phi)
    for name, run in computed(ROTATION, 12, algorithm=list(factors), **{"lambda": 0.1}).items():
        z = run["iterates"] @ [1, 1j]
        assert_allclose(z[2:], factors[name][0] * z[1:-1] + factors[name][1] * z[:-2], rtol=1e-12, err_msg=name)


def test_on_a_rotation_each_rule_finds_a_known_step_and_is_then_the_fixed_method():
    """There ‖Fx − Fy‖ = 3‖x − y‖, so an adaptive step is its cap, and a search ends at the next power of a half."""
    caps = dict.fromkeys(["Extragradient", "Tseng", "SubgradientExtragradient", "ProjectionContraction"], 0.3)
    caps |= {"ForwardReflectedBackward": 0.15, "Popov": 0.1, "ForwardBackward": 0.15, "FISTA": 0.15}
    steps = {f"{name}Adaptive": cap for name, cap in caps.items()}
    steps |= {f"{name}Armijo": 2 ** np.floor(np.log2(cap)) for name, cap in caps.items()}
    steps = {name: step for name, step in steps.items() if name in LIBRARY_NAMES}
    del steps["SubgradientExtragradientAdaptive"]  # its rule is another, and has its table
    found = computed(ROTATION, 8, record={"metrics": {"used": "tau"}}, algorithm=list(steps))
    tables = {f"fixed {name}": {"method": re.sub("Adaptive|Armijo", "", name), "lambda": steps[name]} for name in steps}
    tables |= {name: {"lambda": step} for name, step in steps.items() if "Adaptive" in name}
    again = computed(ROTATION, 8, tables=tables, algorithm=list(tables))
    for name, step in steps.items():
        assert found[name]["final_used"] == pytest.approx(step), name
        assert_allclose((found | again)[name]["iterates"], again[f"fixed {name}"]["iterates"], rtol=1e-9, err_msg=name)


def test_the_adaptive_golden_ratio_follows_a_plain_loop():
    def gradient(x):
        return A.T @ (A @ x - B)

    points, steps, mean = [np.ones(8)], [0.3], np.ones(8)
    for k in range(40):
        x, step = points[-1], steps[-1]
        mean = (0.5 * x + mean) / 1.5
        moved = mean - step * gradient(x)
        points.append(np.sign(moved) * np.maximum(abs(moved) - 0.125 * step, 0))
        theta = 1.5 * step / steps[-2] if k else 1
        slope = np.linalg.norm(gradient(points[-1]) - gradient(x)) / np.linalg.norm(points[-1] - x)
        steps.append(min(step / 0.9, 1.5 * theta / (4 * step * slope**2)))
    assert min(np.diff(steps)) < 0 < max(np.diff(steps))
    found = computed(LASSO, 40, algorithm="aGRAAL", initial_point=1, **{"lambda": 0.3})
    assert_allclose(found["aGRAAL"]["iterates"], points, atol=1e-11)


def test_davis_yin_without_a_penalty_is_forward_backward():
    problem = {"name": "hphard", "dim": 4, "define": "J(v, gamma) = v"}
    three = computed(problem, 20, algorithm="DavisYin")["DavisYin"]
    two = computed({"name": "hphard", "dim": 4}, 20, algorithm="ForwardBackward")["ForwardBackward"]
    assert_allclose(three["iterates"], two["iterates"], atol=1e-13)


# All of them


def assert_converged(found):
    assert [name for name, run in found.items() if not (run["status"] == 1).all()] == []


def test_they_solve_a_shifted_problem_in_l2_with_an_active_constraint():
    define = "F(x) = x - 2t\nC = ball(0, 1)\nL = 1"
    problem = {"space": "L2[0,1]", "nodes": 8, "define": define, "solution": "sqrt(3)*t", "shift": 5}
    assert_converged(computed(problem, {"tolerance": 1e-7}, algorithm=CONVERGING, initial_point="cos(t)"))


def test_they_solve_a_problem_with_a_resolvent_and_count_its_calls():
    define = "F(x) = [1, 2, 1]*(x - [3, -2, 0.1])\nJ(v, gamma) = soft(v, gamma)\nL = 2"
    problem = {"dim": 3, "define": define, "solution": [2, -1.5, 0]}
    found = computed(problem, {"tolerance": 1e-7}, algorithm=[name for name in FOR_RESOLVENTS if name in CONVERGING])
    assert_converged(found)
    assert all(run["calls_J"] >= run["iterations"] and "calls_P_C" not in run for run in found.values())


def test_they_stay_at_an_exact_solution_with_the_calls_of_a_careful_loop():
    define = "F(x) = x - 1\nT(x) = x - F(x)/2\nC = box(0, 2)\nL = 1\nA = eye(2)\nQ = point([1, 1])"
    problem = {"dim": 2, "define": define, "solution": 1}
    found = computed(problem, 10, algorithm=[*FOR_SETS, "AdaptiveCQ", "SIteration"], initial_point=1)
    assert [name for name, run in found.items() if run["final_error"] != 0] == []
    calls = {name: (run["calls_F"], run["calls_P_C"]) for name, run in found.items()}
    expected = {"Extragradient": (20, 20), "Popov": (11, 20), "ReflectedGradient": (10, 10), "FISTA": (10, 10)}
    expected |= dict.fromkeys(["Tseng", "TsengAdaptive", "TsengArmijo", "SubgradientExtragradientArmijo"], (20, 10))
    expected |= {"ForwardReflectedBackward": (11, 10), "ForwardReflectedBackwardArmijo": (12, 10)}  # two starts
    expected |= {"GoldenRatio": (10, 10), "GoldenRatioAdaptive": (12, 10), "ForwardBackwardArmijo": (11, 10)}
    assert {name: calls[name] for name in expected} == expected


def test_the_splittings_solve_split_feasibility():
    names = ["AdaptiveCQ", "ChambollePock", "DouglasRachford"]
    problem = {"name": "split-feasibility-l2", "nodes": 16}
    assert_converged(computed(problem, {"tolerance": 1e-12}, algorithm=names, initial_point="exp(t/2)"))
    sets = {"C": {"set": "box", "lower": -9, "upper": 9}, "Q": {"set": "ball", "centre": B, "radius": 0.1}}
    found = computed({"name": "split-feasibility", "matrix": A, **sets}, 300, algorithm=names[:2])
    assert all(np.linalg.norm(A @ run["x_final"] - B) < 0.1 + 1e-6 for run in found.values())


def test_the_engines_agree():
    names = ["TsengArmijo", "GoldenRatioAdaptive", "ChambollePock"]
    plain, compiled = (computed(LASSO, 20, engine, algorithm=names) for engine in ("numpy", "compiled"))
    for name in names:
        assert_allclose(compiled[name]["iterates"], plain[name]["iterates"], atol=1e-8)
        assert compiled[name]["calls_J"] == plain[name]["calls_J"]
