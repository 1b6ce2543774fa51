"""`problem.assume` on a problem that is given: each class is sampled for what it says."""

import numpy as np
import pytest
from fixsweep.errors import InputError
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.quick_test import sampled_test
from support import rounds, sweep


def assuming(assume, define, problem=None, **grid):
    table = {"dim": 2, "solution": 0, "define": define, "assume": assume, **(problem or {})}
    return sweep(table, 2, tables={"own": {"steps": "x_next = x/2"}}, algorithm="own", **grid)


def said(*args, **keys):
    return sampled_test(load_sweep(assuming(*args, **keys)))


def test_each_constant_is_sharp_for_a_rotation_with_scaling():
    """x ↦ (a + bi)·x has known constants."""
    for random in rounds(4):
        a, b = random.uniform(0.1, 0.6, 2)
        size = np.hypot(a, b)
        for kind, constant, stricter in [
            ("lipschitz", size, 0.999),
            ("contraction", size, 0.999),
            ("strongly-monotone", a, 1.001),
            ("cocoercive", a / size**2, 1.001),
            ("averaged", ((1 - a) ** 2 + b**2) / (2 * (1 - a)), 0.999),
        ]:
            for factor in (1, stricter):
                text = said({"G": f"{kind}({constant * factor})"}, f"G(x) = [[{a}, -{b}], [{b}, {a}]]*x")
                assert text.startswith("G is not") == (factor != 1), text


SUZUKI = "C = box(0, 3); T(x) = where(x == 3, {}, 0)"


@pytest.mark.parametrize(
    ("assume", "define", "dim", "holds"),
    [
        ({"T": "quasi-nonexpansive"}, "T(x) = x.*cos(x)", 2, True),
        ({"T": "nonexpansive"}, "T(x) = x.*cos(x)", 2, False),
        ({"T": "quasi-nonexpansive"}, "T(x) = 1.1x.*cos(x)", 2, False),
        ({"T": "suzuki", "domain": "C"}, SUZUKI.format(1), 1, True),
        ({"T": "nonexpansive", "domain": "C"}, SUZUKI.format(1), 1, False),
        ({"T": "suzuki", "domain": "C"}, SUZUKI.format(2), 1, False),
        ({"T": "quasi-nonexpansive", "domain": "C"}, SUZUKI.format(2), 1, True),
        ({"T": "nonexpansive", "domain": "C"}, "C = box(0, 0.5); T(x) = x^2", 2, True),
        ({"T": "nonexpansive"}, "C = box(0, 0.5); T(x) = x^2", 2, False),
        ({"F": "pseudomonotone"}, "F(x) = x*exp(-norm(x)^2)", 2, True),
        ({"F": "monotone"}, "F(x) = x*exp(-norm(x)^2)", 2, False),
        ({"F": "pseudomonotone"}, "F(x) = sin(x)", 2, False),
        ({"F": "gradient"}, "F(x) = x^3 + sign(x) + sum(x)", 5, True),
        ({"F": "gradient"}, "F(x) = [[1, 0.2], [-0.2, 1]]*x", 2, False),
        ({"F": "gradient"}, "F(x) = -x", 2, False),
        ({"J": "resolvent"}, "J(v, s) = soft(v, s)", 2, True),
        ({"T": "firmly nonexpansive"}, "T(x) = -x", 2, False),
    ],
)
@pytest.mark.parametrize("shift", [0, 7])
def test_members_and_others(assume, define, dim, holds, shift):
    text = said(assume, define, {"dim": dim, "shift": shift})
    assert text.startswith("None of") == holds and (" is not " in text) != holds, text


def test_a_constant_may_be_defined_given_or_swept(recwarn):
    assume, define = {"F": "Monotone and Lipschitz(L)"}, "F(x) = gain*x"
    assert "F is 3-Lipschitz" in said(assume, f"{define}; L = norm(gain*eye(2))", gain=3)
    assert "F is not 2-Lipschitz" in said(assume, define, {"L": 2}, gain=3)
    recwarn.clear()
    assert "F is not 2-Lipschitz" in said(assume, "F(x) = 3x", L=2) and not recwarn
    assert "F is not 2-Lipschitz with gain = 3" in said(assume, define, L=2, gain=[1, 3, 2])


def test_what_could_not_be_sampled_is_said():
    text = said({"T": "quasi-nonexpansive"}, "T(x) = 2x + 1")
    assert text == "Whether T is quasi-nonexpansive was not tested, as problem.solution gives no fixed point."


@pytest.mark.parametrize(
    ("assume", "words"),
    [
        ("nonexpansive", "assume: name each operator"),
        ({"T": "nonexpansiv"}, "assume.T: there is no class.*'nonexpansive'"),
        ({"T": "L-Lipschitz"}, r"assume.T: there is no class.*lipschitz\(L\)"),
        ({"T": "contraction"}, "assume.T: contraction has a constant"),
        ({"T": "monotone(1)"}, "assume.T: monotone has no constant"),
        ({"T": "contraction(1)"}, "assume.T: .*0 ≤ q < 1"),
        ({"T": "contraction(1/n)"}, "assume.T: .*cannot use n"),
        ({"T": "lipschitz(L)"}, "assume.T: .*'L' is unknown"),
        ({"T": 1}, "assume.T: give its classes"),
        ({"F": "monotone"}, "assume.F: the problem has no map F"),
        ({"T": "convex"}, "assume.T: the problem has no set T"),
        ({"T": "nonexpansive", "domain": "C"}, "assume.domain: the problem has no set C"),
    ],
)
def test_a_slip_is_refused_with_its_key(assume, words):
    with pytest.raises(InputError, match=f"^problem.{words}"):
        load_sweep(assuming(assume, "T(x) = x/2"))
