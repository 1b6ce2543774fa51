import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import sympy
from fixsweep.language.syntax.formula import parse
from fixsweep.language.syntax.theorem import parse_condition
from fixsweep.sweep.description.records import AlgorithmRecord, Swept
from fixsweep.theory.conditions import verdicts
from fixsweep.theory.findings import Question
from fixsweep.theory.prover import answer
from fixsweep.theory.requirements import requirement

unhurried = partial(verdicts, seconds=300, seconds_each=60)  # a verdict under test must not depend on the load
RANGE, LIMIT, SUM, RATIO = "nu_n in (0, 1)", "nu_n -> 0", "sum nu_n = inf", "xi_n/nu_n -> 0"
PAPER = {
    "psi": "1/(100(n+1)^2)",
    "nu": "1/(n+1)",
    "xi": "10/(n+1)^2",
    "eta": 4,
    "delta": "min(xi/norm(x - x_prev), (n-1)/(n+eta-1))",
    "contraction": "0.9*x",
}
# The truth: H holds, V violated. In lower case, unknown is accepted as well.
ALLOWED = {"H": {"holds"}, "V": {"violated"}, "h": {"holds", "unknown"}, "v": {"violated", "unknown"}, "?": {"unknown"}}
SEQUENCES = {  # in (0, 1); tends to 0; has an infinite sum
    "1/(n+1)": "HHH",
    "1/n": "VHH",
    "10*0.1/n": "VHH",
    "2/(n+3)^0.5": "VHH",
    "1/(n+1)^1.01": "HHV",
    "1/(n+1)^1.0000000000000002": "HHV",
    "1/(n+1)^(0.1+0.2+0.7)": "HHH",
    "1/(12n+12)^0.5555555555555556": "HHH",
    "1/(n+1)^sqrt(2)": "HHV",
    "1/((n+2)*log(n+2))": "HHH",
    "1/((n+2)*log(n+2)^1.001)": "HHV",
    "1/((n+3)*log(n+3)*log(log(n+3)))": "HHH",
    "1/((n+9)*log(n+9)*log(log(n+9))^2)": "HHV",
    "1/log(n)": "VHH",
    "log(n+1)/(n+1)": "HHH",
    "log(1+1/n)": "HHH",
    "sqrt(n)/(n+1)": "HHH",
    "sqrt(n+1)-sqrt(n)": "hHH",
    "1/n-1/(n+1)": "HHV",
    "1/(n+1)^(1+1/n)": "HHH",
    "1/(n^2-n+2)": "HHV",
    "n/(n+1)": "HVH",
    "(1-1/(n+1))^n": "HVH",
    "n/1000000": "VVH",
    "1/(n+1)-0.000001": "VVV",
    "0.5*(n-5)/(n-5)": "VVH",
    "0*n": "VHV",
    "0.9^n": "HHV",
    "exp(-sqrt(n))": "HHV",
    "1/(n+1)^n": "HHV",
    "min(0.5, 1/n)": "HHH",
    "max(0.01, 1/(n+1))": "HVH",
    "where(n < 20, 0.5, 1/n^2)": "HHV",
    "where(n < 100000, 1/(n+1), 2)": "VVH",
    "where(n == 77777, 2, 1/(n+1))": "vHH",
    "sin(1/n)": "HHH",
    "1-cos(1/n)": "hHv",
    "(2+sin(n))/(4n)": "HHH",
    "(2+sin(n))/(4n^2)": "HHV",
    "0.5+0.1*cos(n)": "HVH",
    "abs(sin(n))": "hvh",
    "sin(n)/n": "VHv",
    "sin(n)^2/n": "hHh",
    "(-1)^n/(n+1)": "VHv",
    "(1+(-1)^n)/4": "VVH",
    "(1+cos(pi*n))/(4n)": "VHH",
    "sin(pi*n)": "VHV",
    "1/(n+1)^(1.5+(-1)^n)": "HHH",
    "1/(n+9^9^9)": "???",
    "9^9^9^9*n": "???",
    "1/(n+norm(x))": "???",
    "rand/n": "???",
}


SPELLINGS = {
    "unit_interval": "0 < {} < 1",
    "vanishes": "{} -> 0",
    "diverges": "sum({}) = inf",
    "ratio_vanishes": "({})/({}) -> 0",
    "inertia_vanishes": "({})*norm(x - x_prev)/({}) -> 0",
}


def outcome(kind, *texts):
    question = requirement(parse_condition(SPELLINGS[kind].format(*texts)), keeps_iterates_bounded=True).question
    return answer(question).outcome


def method(name, **values):
    return AlgorithmRecord(name, values)


def swept(name):
    return Swept(name)


def rows(found, condition):
    return [(row.values, row.verdict) for row in found if row.condition == condition]


@pytest.mark.slow
@pytest.mark.parametrize("text", SEQUENCES)
def test_known_sequences(text):
    for kind, truth in zip(("unit_interval", "vanishes", "diverges"), SEQUENCES[text], strict=True):
        assert outcome(kind, text) in ALLOWED[truth], kind


@pytest.mark.parametrize(
    ("xi", "nu", "truth"),
    [
        ("10/(n+1)^2", "1/(n+1)", "H"),
        ("0.001/n", "1/(n+1)", "V"),
        ("1/(n*log(n+1))", "1/(n+1)", "H"),
        ("1/n^0.3", "1/n^(0.1+0.2)", "V"),
        ("0.5^n", "0.6^n", "H"),
        ("0.6^n", "0.5^n", "V"),
        ("1/n^2", "exp(-sqrt(n))", "v"),
        ("0", "1/n", "H"),
        ("1/n^2", "0", "v"),
        ("1/n^2", "(1+sin(n))/n", "v"),
    ],
)
def test_known_ratios(xi, nu, truth):
    assert outcome("ratio_vanishes", xi, nu) in ALLOWED[truth]


@pytest.mark.parametrize(
    ("f", "truth"),
    {
        "0.9*x": "H",
        "x/2 - x0": "H",
        "x0": "H",
        "0.5*sin(x)": "H",
        "max(x, 0)/2": "H",
        "abs(x)/2 - abs(-x)/2": "h",
        "x/(2+x^2)": "h",
        "x": "V",
        "-x": "V",
        "0.7x + 0.3x": "V",
        "sin(x)": "V",
        "x^2/1000": "V",
        "min(x, 1)": "V",
        "cos(x)": "v",
        "sign(x)/2": "v",
        "x/2 + 0*log(x)": "v",
        "t*x/2": "?",
        "x/(n+1)": "?",
        "0.5*T(x)": "?",
    }.items(),
)
def test_known_maps(f, truth):
    assert answer(Question("contraction", (parse(f),))).outcome in ALLOWED[truth]


@pytest.mark.parametrize(
    ("delta", "truth"),
    [
        ("1/n^2", "H"),
        ("min(1/n^2/norm(x - x_prev), 0.9)", "H"),
        ("min(1/n/norm(x - x_prev), 0.9)", "?"),
        ("min(1/n^2/norm(x - x_prev), -0.5)", "?"),
        ("(n-1)/(n+2)", "?"),
    ],
)
def test_inertia_is_proved_or_left_open(delta, truth):
    assert outcome("inertia_vanishes", delta, "1/(n+1)") in ALLOWED[truth]


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(["n", "(n+1)", "(1/n)", "(n-3)", "0.5", "2", "log(n+1)"])
    forms = [
        "({}+{})",
        "({}-{})",
        "({}*{})",
        "({}/{})",
        "(1/({}+{}))",
        "min({}, {})",
        "max({}, {})",
        "sin({})",
        "abs({})",
    ]
    return rng.choice(forms).format(random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth)))


@pytest.mark.slow
def test_random_formulas_agree_with_their_values():
    rng = random.Random(0)
    decided = 0
    for _ in range(60):
        text = random_formula(rng, 2)
        reference = sympy.lambdify("n", sympy.sympify(text, evaluate=False), "mpmath")
        if outcome("unit_interval", text) == "holds":
            assert all(0 < reference(n) < 1 for n in (*range(1, 100), 10**4, 10**9)), text
        if (limit := outcome("vanishes", text)) != "unknown":
            decided += 1
            far = sympy.sympify(text).evalf(20, subs={"n": 10**60}, maxn=500)
            assert (abs(far) < 0.02) == (limit == "holds"), text
    assert decided > 40


def test_each_method_gets_the_conditions_of_its_own_theorem():
    names = ["MIMVA", "MIMHA", "MMVA", "MMHA", "Halpern", "Viscosity", "CQ", "Mann", "iMann"]
    found = unhurried({name: method(name, **PAPER) for name in names} | {"mine": method(None, nu="1/(n+1)")}, {}, {})
    own = [row for row in found if row.algorithms == ("mine",)]
    assert {row.verdict for row in found} == {"holds"}
    assert {row.condition: row.algorithms for row in found if row not in own} == {
        **dict.fromkeys([RANGE, LIMIT, SUM], tuple(names[:6])),
        "psi_n in (0, 1)": tuple(names[:4]),
        **dict.fromkeys([RATIO, "eta >= 3"], ("MIMVA", "MIMHA")),
        "f is a contraction": ("MIMVA", "MMVA", "Viscosity"),
    }
    assert [row.condition for row in own if "paper's recurrences" in row.reason] == [RANGE, LIMIT, SUM]


def test_only_the_coordinates_that_are_read_are_combined():
    values = {"nu": swept("nu"), "xi": "1/n^q", "p": swept("p"), "q": swept("q"), "eta": swept("eta")}
    coordinates = {"nu": ["1/(n+1)^p", "0.5"], "p": [1, 1.01], "q": [1, 2], "eta": [2.9, 3]}
    found = unhurried({"a": method("MIMHA", **values)}, {k: np.array(v) for k, v in coordinates.items()}, {})
    assert rows(found, SUM) == [
        ("nu = 1/(n+1)^p, p = 1", "holds"),
        ("nu = 1/(n+1)^p, p = 1.01", "violated"),
        ("nu = 0.5", "holds"),
    ]
    assert [verdict for _, verdict in rows(found, RATIO)] == ["violated", "violated", *["holds"] * 4]
    assert rows(found, "eta >= 3") == [("eta = 2.9", "violated"), ("eta = 3", "holds")]


def test_paired_coordinates_are_not_crossed():
    values = {"nu": "1/(n+1)^p", "xi": swept("xi"), "p": swept("p")}
    coordinates = {"p": np.array([0.5, 1]), "xi": np.array(["1/n", "2/n"], dtype=object)}
    found = unhurried({"a": method("MIMHA", **values)}, coordinates, {"p": "pair", "xi": "pair"})
    assert rows(found, RATIO) == [
        ("xi = 1/n, nu = 1/(n+1)^p, p = 0.5", "holds"),
        ("xi = 2/n, nu = 1/(n+1)^p, p = 1", "violated"),
    ]


def test_an_overridden_delta_is_judged_in_place_of_xi():
    found = unhurried({"a": method("MIMHA", nu=0.5, delta=swept("delta"))}, {"delta": np.array([0, 0.5])}, {})
    assert [row.verdict for row in found if row.condition.startswith("delta")] == ["holds", "unknown"]


@pytest.mark.parametrize("nu", ["far", "1/(", "nu/2", "__import__('os')", ["a", 1]])
def test_what_cannot_be_read_is_unknown(nu):
    assert [row.verdict for row in verdicts({"a": method("Halpern", nu=nu)}, {}, {})] == ["unknown"] * 3


def test_a_million_shuffled_numbers_are_all_judged():
    nu = np.random.default_rng(0).permutation(np.arange(-250_000, 750_000) / 500_000)
    found = unhurried({"a": method("Halpern", nu=swept("nu"))}, {"nu": nu}, {})
    assert rows(found, RANGE) == [
        ("nu = -0.5 … 0 (250,001 values)", "violated"),
        ("nu = 2e-06 … 0.999998 (499,999 values)", "holds"),
        ("nu = 1 … 1.499998 (250,000 values)", "violated"),
    ]


@pytest.mark.slow
def test_a_million_exponents_are_sampled_and_the_rest_counted():
    algorithms = {"a": method("Halpern", nu="1/(n+1)^p", p=swept("p"))}
    found = verdicts(algorithms, {"p": np.linspace(0.5, 1.5, 10**6)}, {}, seconds=100)
    below, above, rest = (row for row in found if row.condition == SUM)
    assert (below.verdict, above.verdict, rest.verdict) == ("holds", "violated", "unknown")
    assert "p = 0.5 … 0.99" in below.values and "… 1.5 (125 values)" in above.values
    assert "999,750 of 1,000,000 were not examined" in rest.reason


def test_many_formulas_are_condensed_but_a_rare_violation_is_shown():
    texts = np.array([str(3 + k) for k in range(100_000)], dtype=object)
    texts[7] = "2"
    found = unhurried({"a": method("MIMHA", eta=swept("eta"))}, {"eta": texts}, {})
    assert rows(found, "eta >= 3")[:2] == [("eta = 3, and 498 more", "holds"), ("eta = 2", "violated")]
    assert "99,500" in found[2].reason


ENDLESS = "1/(n+1)^(1.000000001^1000000000)"  # the exact exponent has nine billion digits


@pytest.mark.slow
def test_an_endless_question_costs_only_its_own_answer_even_off_the_main_thread():
    algorithms = {"a": method("MIMVA", xi=ENDLESS, nu="1/(n+1)", contraction="x/2")}
    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(verdicts, algorithms, {}, {}, seconds=100).result()
    assert [row.verdict for row in found] == ["holds", "holds", "holds", "unknown", "holds"]
    assert "time limit" in found[3].reason


def test_the_total_limit_ends_the_work():
    found = verdicts({"a": method("Halpern", nu=ENDLESS)}, {}, {}, seconds=1, seconds_each=1000)
    assert found[-1].verdict == "unknown" and "for all conditions" in found[-1].reason


def test_a_script_without_a_main_guard_runs_once_and_never_imports_sympy(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\nfrom fixsweep.theory.conditions import verdicts\n"
        "from fixsweep.sweep.description.records import AlgorithmRecord\n"
        "found = verdicts({'a': AlgorithmRecord('Halpern', {'nu': '1/n'})}, {}, {}, seconds=100)\n"
        "print(*(row.verdict for row in found), 'sympy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("violated holds holds False\n", "")
