"""What MATLAB can read too has Octave's value, or gets a warning or a refusal.

Left out are forms whose MATLAB value no method asks for: a row added to a column, a division by a vector, and two
columns side by side, which join here. A chain such as 0 < a < 1 has the meaning of print.
"""

import re
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.language.syntax.formula import parse_formula
from fixsweep.language.syntax.tree import walk
from support import rounds
from typed import next_point

DEFINE = "a = 0.7\nc = 3\nb = [2; -0.5]\nr = [1.5, -2]\nA = [1, 2; -0.5, 3]\nB = [0.3, 1; 2, -1]\np = [0.37; 1.21]"
LEAVES = ["a", "c", "2", "3", "0.5", "2.", "x", "x", "b", "r", "A", "A", "B", "[1, 2]", "[3; 4]", "eye(2)", "pi"]
LEAVES += ["[1 2; 3 -4]", "[1 -2]", "[1 - 2]", "[-1 +2; .5 1e-1]"]
LEAVES += ["(1:2)", "[c:-1:2]", "(0:a:1)", "ones(2, 2)", "zeros(1, 2)", "[b'; x']"]
LEAVES += ["A(2)", "A(c)", "A([1, 2])", "(ones(2)*x)", "[[1; 2], [3; 4]]"]
SIGNS = ["+", "-", "*", "*", "*", ".*", "./", "<", ">=", "==", "*-"]
FORMS = [
    *("({})", "({})", "-{}", "{}'", "{}'", "({}/a)", "{}/2.*{}", "{} / c * {}", "({}/A)"),
    # No root of a negative number, which is complex in MATLAB.
    *("{}^2", "{}^c", "{}^-1", "{}.^2", "{} .^ c", "{}^2.*{}", "(a^({}))", "(2.^({}))", "-a^-c"),
    *("abs({})", "exp({})", "norm({})", "norm({}, 1)", "sum({})", "max({})", "min({}, {})", "mod({}, 1.37)"),
    *("diag({})", "cumsum({})", "length({})", "flip({})", "mean({})", "prod({})", "diff({})"),
    *("norm({}, c)", "round({})", "ceil({})", "cbrt({})", "erf({})", "asinh({})", "expm({})"),
    *("[a, {}]", "[{}, 2]", "[{}; {}]", "[{} {}]", "[{} -{}]", "[{} - {}; 1]", "[1, {} -{}; 3, 4]", "[{}, {}; 1, 2]"),
]
OCTAVE = """
warning("on", "Octave:language-extension");
for text = strsplit(fileread("formulas.txt"), "\\n")
  try
    said = evalc(["y = " text{1} ";"]);
    y = double(full(y));
    assert(isreal(y) && isempty(strfind(said, "broadcast")));
    printf("%d %d%s\\n", rows(y), columns(y), sprintf(" %.17g", y));
  catch
    printf("0 0\\n");
  end
end
"""


def formula(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice(LEAVES)
    if random.random() < 0.6:
        return re.sub("{}", lambda _: formula(random, depth - 1), random.choice(FORMS))
    sign, space = random.choice(SIGNS), random.choice(["", " "])
    return f"{formula(random, depth - 1)}{space}{sign}{space}{formula(random, depth - 1)}"


def in_octave(formulas, folder):
    """None for a formula without a finite, real value."""
    (folder / "formulas.txt").write_text("\n".join(formulas))
    (folder / "each.m").write_text(";\n".join([*DEFINE.splitlines(), "x = [0.4; -1.3]", OCTAVE]))
    done = subprocess.run(["octave", "--no-gui", "-qf", "each.m"], cwd=folder, capture_output=True, text=True)
    for line in done.stdout.splitlines():
        rows, columns, *numbers = line.split()
        value = np.array(numbers, float).reshape(int(columns), int(rows)).T
        yield value if value.size and np.isfinite(value).all() else None


def is_chain(text):
    with suppress(InputError):
        return any(item.written == "chain" for item in walk(parse_formula(text).tree))


def here(text, shape):
    """A matrix is seen by what it makes of p. A row of MATLAB's may be a vector here."""
    endings = {(2, 2): ["y*p"], (1, 2): ["y", "y'"], (2, 1): ["y", "y'"], (1, 1): ["y + 0*x"]}[shape]
    for ending in endings:
        try:
            return next_point(f"y = {text}\nx_next = {ending}", DEFINE, problem=2, initial_point=[[0.4, -1.3]])
        except InputError:
            continue
    return None, ["refused"]


@pytest.mark.slow
def test_a_formula_has_octaves_value_or_is_not_passed_in_silence(tmp_path, require_program):
    require_program("octave")
    for random in rounds(1):
        written, agreed = (formula(random, random.integers(1, 4)) for _ in range(700)), 0
        formulas = [text for text in written if "--" not in text and not is_chain(text)]  # Octave's decrement
        for text, value in zip(formulas, in_octave(formulas, tmp_path), strict=True):
            if value is None or max(value.shape) > 2 or np.abs(value).max() > 1e6:
                continue
            found, said = here(text, value.shape)
            if not said:
                expected = value @ [0.37, 1.21] if value.shape == (2, 2) else np.broadcast_to(value.ravel(), 2)
                np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7, err_msg=text)
                agreed += 1
        assert agreed > 150
