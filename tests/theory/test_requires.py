"""`theorem.requires`: its spellings, its verdicts, and where they are shown."""

import tomllib

import fixsweep
import numpy as np
import pytest
from fixsweep.catalogue.methods.method_files import method_text
from fixsweep.errors import InputError
from fixsweep.language.syntax.theorem import parse_condition
from fixsweep.running.store_contents import coordinates_of
from fixsweep.sweep.description.attributes import read_description
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.conditions import verdicts
from fixsweep.theory.prover import answer
from fixsweep.theory.requirements import requirement
from fixsweep.theory.screening import screens
from support import cli, rounds, sweep, write_sweep

PROBLEM = {"dim": 2, "data": {"A": [[3, 0], [0, 4]]}, "define": ["F(x) = A*x", "L = norm(A)", "T(x) = x - F(x)/L"]}
FORWARD = "x_next = x - lambda*F(x)"


def stating(requires, steps=FORWARD, problem=PROBLEM, table=None, **grid):
    tables = {"own": {"steps": steps, "theorem": {"requires": requires}, **(table or {})}}
    return sweep(problem, 2, tables=tables, algorithm="own", **grid)


def judged(source):
    loaded = load_sweep(source)
    swept = {name: item.values for name, item in coordinates_of(loaded.sweep).items()}
    return verdicts(loaded.description.algorithms, swept, {}, seconds=300, seconds_each=60)


def outcomes(source):
    return "".join(row.verdict[0].upper() for row in judged(source))


def proved(text):
    return answer(requirement(parse_condition(text)).question).outcome[0].upper()


TRUTHS = {  # holds, violated; ? where the prover cannot tell
    **{"0 < 1/n <= 1": "H", "0 < 1/n < 1": "V", "1 >= 1/n > 0": "H", "1/n ∈ (0, 1]": "H", "1/n in [0, 1)": "V"},
    **{"{1/(n+1)} ⊂ (0, 1)": "H", "0 < n < ∞ for all n ≥ 1": "H", "1/n in (0, inf)": "H", "1/(n-3) < 5": "V"},
    **{"1/n + (n-1)/n = 1": "H", "1/n + n/(n+1) = 1": "V", "min(1/n, 0.1) <= 0.1": "H", "1/(n+1) <= 1/n": "H"},
    **{"(n-5)/(n-5) = 1": "V", "0.1 + 0.2 <= 0.3": "H", "0.1 + 0.2 > 0.3": "V", "n < 10^9": "V"},
    **{"n/(n+1) -> 1": "H", "n/(2n+1) → 1": "V", "lim 1/n = 0": "H", "lim_{n→∞} 1/n = 0": "H"},
    **{"1/n -> 0 as n -> inf": "H", "log(n) -> inf": "H", "n/(n+1) -> inf": "V", "-n -> ∞": "V"},
    **{"(1 + (-1)^n)*n -> inf": "V", "(-1)^n -> 1": "V"},
    **{"Σ 1/n = ∞": "H", "∑_{n=1}^∞ 1/n^2 < +∞": "H", "sum(1/n) < inf": "V", "sum 1/n^2 = inf": "V"},
    **{"sum(-1/n) < inf": "U", "sum((-1)^n/n) < inf": "U", "sum(|1/(n+1) - 1/n|) < inf": "H"},
    **{"liminf 1/n > 0": "V", "liminf 1/n >= 0": "H", "limsup n/(n+1) < 1": "V", "lim sup n/(2n+1) < 1": "H"},
    **{"0 < liminf (2 + sin(n))/4 <= limsup (2 + sin(n))/4 < 1": "H", "limsup n < inf": "V", "limsup sin(n) < ∞": "H"},
    **{"liminf 1 + (-1)^n > 0": "V", "limsup 1 + (-1)^n > 0": "H", "liminf 1 + (-1)^n < 1": "H", "liminf n > 5": "H"},
    **{"liminf 1 + sin(n) > 0": "U", "liminf 1/n <= liminf 2/n": "U"},
    **{"min(1/n^2/norm(x - x_prev), 0.5)/(1/n)*||x_n - x_{n-1}|| -> 0": "H", "norm(x - x_prev)/n -> 0": "U"},
}


@pytest.mark.slow
@pytest.mark.parametrize(("text", "truth"), TRUTHS.items())
def test_known_conditions(text, truth):
    assert proved(text) == truth


@pytest.mark.slow
def test_random_inequalities_and_limits_agree_with_their_terms():
    n, decided = np.array([*range(1, 3000), 1e6, 1e9]), 0
    for random in rounds(25):
        a, b, c, d = random.integers(1, 6, 4)
        text, terms, bound = f"({a}n + {b})/({c}n + {d})", (a * n + b) / (c * n + d), random.choice([0.5, 1, 2])
        for condition, truth in {
            f"{text} < {bound}": (terms < bound).all(),
            f"{bound} <= {text}": (bound <= terms).all(),
            f"limsup {text} < {bound}": a / c < bound,
            f"liminf {text} >= {bound}": a / c >= bound,
            f"{text} -> {bound}": a / c == bound,
        }.items():
            outcome = proved(condition)
            assert outcome in ("U", "VH"[int(truth)]), condition
            decided += outcome != "U"
    assert decided > 115


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "truth"),
    [
        (stating(["0 < lambda < 2/L"], **{"lambda": [0.1, 0.5, 0.6]}), "HVV"),
        (stating(["0 < λ <= 2/‖A‖"], **{"lambda": ["1/L", "2/L", "3/L"]}), "HHV"),
        (stating(["lambda < 2/L"], **{"lambda": "1.9/norm(A)"}), "H"),
        (stating(["lambda < c"], **{"lambda": 0.2, "c": 0.1}), "V"),
        (stating(["λ_{n+1} <= λ_n", "λ_{n-1} <= λ_n"], **{"lambda": ["1/(n+1)", "n"]}), "HVVH"),
        (stating(["sum(α_n) = inf", "α_n < 1"], "α_n = 1/n\nx_{n+1} = x_n - α_n F(x_n)"), "HV"),
        (stating(["a_k -> 0", "k*a_k < 1"], "x_{k+1} = x_k - a_k*F(x_k)", a_k="1/(k+1)"), "HH"),
        (stating(["lambda < 1"], f"lambda = 9lambda\n{FORWARD}", **{"lambda": 0.2}), "V"),
        (stating(["s < 1"], "x_next = x - s*F(x)\ns_next = 2s", table={"state": {"s": "s0"}}, s0=0.1), "U"),
        (stating(["s < 1"], "s = 1/(1 + norm(F(x)))\nx_next = x - s*F(x)"), "U"),
        (
            stating(["f is a contraction"], "x_next = f(x)", PROBLEM | {"define": "f(x) = c*x; T(x) = x"}, c=[0.5, 1]),
            "HV",
        ),
        (
            stating(
                ["0.1 < 1/L"],
                "x_next = T(x)",
                {"dim": 2, "define": "L = norm(rand(2, 2)); T(x) = x/L"},
                instance=[0, 1],
            ),
            "U",
        ),
        (stating([], nu=2, steps="x_next = nu*T(x)"), ""),
    ],
)
def test_names_mean_what_they_mean_in_the_steps(source, truth, recwarn):
    assert outcomes(source) == truth
    assert not recwarn


def test_many_numbers_are_all_judged_and_a_tie_is_not_guessed():
    rows = judged(stating(["lambda < 2/L"], **{"lambda": {"linspace": [0, 1, 100_001]}}))
    assert [(row.values, row.verdict) for row in rows] == [
        ("lambda = 0 … 0.49999 (50,000 values)", "holds"),
        ("lambda = 0.5", "unknown"),
        ("lambda = 0.50001 … 1 (50,000 values)", "violated"),
    ]


@pytest.mark.slow
def test_each_problem_has_its_own_constant_and_a_variant_inherits_the_theorem():
    source = stating(["lambda < 2/L"], **{"lambda": 0.3})
    del source["problem"]
    source["problems"] = {
        name: {"dim": 2, "define": f"F(x) = {c}x; L = {c}"} for name, c in (("mild", 1), ("steep", 9))
    }
    source["algorithm"]["small"] = {"method": "own", "lambda": 0.1}
    source["grid"]["algorithm"] = ["own", "small"]
    assert {(row.condition, *row.algorithms): row.verdict for row in judged(source)} == {
        ("lambda < 2/L on mild", "own"): "holds",
        ("lambda < 2/L on steep", "own"): "violated",
        ("lambda < 2/L on mild", "small"): "holds",
        ("lambda < 2/L on steep", "small"): "holds",
    }


@pytest.mark.slow
def test_a_pasted_method_has_the_verdicts_of_its_name_and_a_table_adds_to_them():
    grid = {"nu": ["1/(n+1)", "1/n^2"], "eta": [2, 4]}
    pasted = tomllib.loads(method_text("MIMVA"))["algorithm"]["MIMVA"] | grid
    by_name, own = (
        {(row.condition, row.values, row.verdict) for row in judged(source)}
        for source in (sweep(**grid), sweep(algorithm="mine", tables={"mine": pasted}))
    )
    assert by_name == own and len(own) > 10
    added = judged(sweep(tables={"MIMVA": {"theorem": {"requires": "eta > 5"}}}))
    assert [row.verdict for row in added] == ["holds"] * 7 + ["violated"]


@pytest.mark.slow
def test_a_pasted_method_keeps_its_theorem_in_the_worst_case():
    problem, linear = {"name": "worst-case", "assume": {"T": "nonexpansive"}}, {"delta": "(n-1)/(n+eta-1)"}
    pasted = tomllib.loads(method_text("MIMHA"))["algorithm"]["MIMHA"] | linear
    by_name, own = (
        {row.condition: row.verdict for row in judged(sweep(problem, 2, algorithm=name, tables={name: table}))}
        for name, table in (("MIMHA", linear), ("mine", pasted))
    )
    assert by_name.items() <= own.items() and "unknown" in by_name.values()


def test_a_search_keeps_to_a_stated_theorem():
    (record,) = load_sweep(stating(["lambda < 2/L"], **{"lambda": 0.1})).description.algorithms.values()
    (screen,) = screens(record, {"lambda": 0.1})
    assert [screen.passes({"lambda": value}) for value in (0.49, 0.5)] == [True, False]


@pytest.mark.slow
def test_check_and_the_report_give_the_verdicts_and_the_theorem_is_no_part_of_a_run(tmp_path):
    source = stating(["0 < lambda < 2/L"], **{"lambda": [0.1, 0.6]})
    checked = cli("check", write_sweep(tmp_path / "s.toml", source)).stdout
    assert "violated 0 < lambda < 2/L" in checked and "0.6 against 0.5" in checked and "paper" not in checked
    ds = fixsweep.run(source, tmp_path / "s.zarr", progress=False)
    assert read_description(ds.attrs).algorithms["own"].requires == [*load_sweep(source).theorems["own"]]
    assert cli("report", tmp_path / "s.zarr", "-o", tmp_path / "r.html").returncode == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "0 &lt; lambda &lt; 2/L" in page and "0.6 against 0.5" in page
    fixsweep.run(stating(["lambda > 0"], **{"lambda": [0.1, 0.6]}), tmp_path / "s.zarr", progress=False)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lambda", "not one condition"),
        ("lambda > 0 and lambda < 1", "not one condition"),
        ("lambda != 1", "not one condition"),
        ("0 < lambda > 1", "one chain"),
        ("lim lambda > 0", "one chain"),
        ("0 < sum(lambda) < inf", "one chain"),
        ("sum(lambda) < 1", "only finite or not"),
        ("λ_n <= λ < 1", "λ_n and λ are one name"),
        ("λ_n -> λ", "one name"),
        ("lamda < 1", "'lamda' is unknown.*lambda"),
        ("F(x) < 1", "vector"),
        ("lambda < 1 for all n >= 0", "."),
        ("__import__('os') < 1", "."),
    ],
)
def test_what_is_no_condition_is_refused_with_its_key(text, words):
    with pytest.raises(InputError, match=rf"^algorithm\.own\.theorem.*requires: in .*{words}"):
        load_sweep(stating([text], **{"lambda": 0.1}))


def test_an_entry_may_still_be_called_theorem_or_assume():
    problem = {"dim": 2, "assume": 0.5, "define": "T(x) = assume*x"}
    tables = {"own": {"steps": "x_next = theorem*T(x)", "theorem": {"range": [1, 3]}}}
    assert load_sweep(sweep(problem, algorithm="own", tables=tables)).sweep.runs > 1
