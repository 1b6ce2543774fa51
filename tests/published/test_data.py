"""The data files follow the recipes in their sweeps' comments."""

import numpy as np
from support import ROOT


def test_hphard():
    draw = np.random.RandomState(1).uniform
    a, b = draw(-5, 5, (10, 10)), draw(-2.5, 2.5, (10, 10))
    made = {
        "M": a @ a.T + b - b.T + np.diag(draw(-5, 5, 10)) + np.diag(draw(0, 0.3, 10)),
        "q": draw(-500, 0, 10),
        "r": np.random.RandomState(123).uniform(0, 1, 10),
    }
    for name, values in made.items():
        np.testing.assert_allclose(
            np.loadtxt(ROOT / f"data/hphard-{name}.csv", delimiter=","), values, atol=1e-12, rtol=0
        )


def test_suantai():
    normal = np.random.default_rng(20260903).standard_normal
    matrix = np.linalg.qr(normal((240, 42))).Q.T
    v, first, second = normal((3, 240))
    second = second - first * (first @ second) / (first @ first)
    made = {"M": matrix, "d": matrix @ v, "e1": first / np.linalg.norm(first), "e2": second / np.linalg.norm(second)}
    for name, values in made.items():
        np.testing.assert_allclose(np.load(ROOT / f"data/suantai-{name}.npy"), values, atol=1e-12, rtol=0)
