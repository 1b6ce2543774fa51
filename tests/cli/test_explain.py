"""`check --explain` shows how a sweep was read, and the report has the same."""

import html

import pytest
from fixsweep.language.syntax.explicit import explicit
from fixsweep.language.syntax.formula import parse_formula
from support import cli, sweep, write_sweep

DEFINE = "A = [2, 0; 0, 1]\nd = [1; 3]\na = 0.5\nF(x) = A^T(A(x)) + d*x + mu*x\nG(v) = a(v)^2 - F(v)^2"
STEPS = "s = 1\nwhile s > mu\n  s = s/2\nend\ny_n = x_n − s F(x_n)\nx_{n+1} = (1 - ν_n)y_n"


@pytest.mark.slow
def test_it_shows_brackets_kinds_owners_and_the_first_update(tmp_path):
    stop = {"max_iterations": 2, "error": "‖x‖ + (n < 0)"}
    grid = {"algorithm": "own", "initial_point": [[1, 2]], "mu": [3, 4], "nu": "1/(n+1)"}
    source = sweep({"dim": 2, "define": DEFINE}, stop, tables={"own": {"steps": STEPS, "mu": 0.3}}, **grid)
    path = write_sweep(tmp_path / "s.toml", source)
    said = cli("check", "--explain", path).stdout
    lines = [" ".join(line.split()) for line in said.splitlines()]
    for line in [
        "A = [[2, 0], [0, 1]] a 2 × 2 matrix",
        "F(x) = (A'*(A(x))) + (d.*x) + (mu*x) gives a vector of 2",
        "G(v) = (a*(v^2)) - (F(v)^2) not used",
        "y = x - (s*F(x)) a vector of 2",
        "mu = 0.3 method, for the steps",
        "mu = 3, 4 grid, for the problem and the error",
        "nu = 1/(n + 1) grid",
        "shift = 0 default",
        "F problem",
        # F(1, 2) = (4 + 1 + 3, 2 + 6 + 6), and s is halved twice.
        *("nu = 0.5", "s = 0.25", "y = [-1, -1.5]", "x_next = [-0.5, -0.75]"),
    ]:
        assert line in lines
    cli("run", path, "-o", tmp_path / "s.zarr")
    cli("report", tmp_path / "s.zarr", "-o", tmp_path / "r.html")
    folded = (tmp_path / "r.html").read_text(encoding="utf-8").partition('<details id="explanation">')[2]
    assert "n < 0" not in folded
    assert said.partition("\nproblem  ")[0].strip() in html.unescape(folded.partition("</details>")[0])


@pytest.mark.parametrize(
    "text",
    ["-a^-2 b", "a - (b - c)/2*d", "not a > b and c", "‖a‖₁ + ⟨a, b⟩", "A'(x)[end]", "T(x, s = 1/n).^2", "2^(3^n)"],
)
def test_a_formula_that_is_written_out_means_the_same(text):
    reading = parse_formula(text).read_with(frozenset())
    assert parse_formula(explicit(reading)).read_with(frozenset(["not"])).expr is reading.expr
