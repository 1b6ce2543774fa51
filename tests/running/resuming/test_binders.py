"""Families, argmin, integrals and noise through a real store: workers, a resume and --reuse change no bit."""

import fixsweep
import pytest
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.fingerprints import fingerprints
from support import assert_same_bits, finished_chunks, load

STEPS = """
y = mean(x + cos(j*x(0.5))*w_j for j in 1:3) + 0.1randn
for j in 1:2
    y = T^n(y) - ∇g(y)/randi(9)
end
x_next = argmin(g(u) + ‖u - y‖² for u in ball(0, 2))
"""


def source(decay, seeds, steps=STEPS):
    define = "w = [1, 2, 3]/decay\ng(u) = integral(u^4)\nT(u) = integral(exp(decay*(s - t))*sin(u(s)), s, 0, t)"
    return {
        "problem": {"space": "L2[0,1]", "nodes": 8, "define": define},
        "grid": {"decay": decay, "seed": seeds, "initial_point": "t"},
        "algorithm": {"own": {"steps": steps}},
        "stop": {"max_iterations": 3},
        "record": {"runs_per_block": 3},
    }


def run(sweep, store, **options):
    return fixsweep.run(sweep, store, engine="compiled", progress=False, **options).load()


@pytest.mark.slow
def test_workers_a_resume_and_reuse_give_the_same_bits(tmp_path):
    whole = source([1, 2], [0, 1, 2, 3, 4])
    expected = run(whole, tmp_path / "one.zarr", workers=1)
    assert len({*expected.final_error.values.ravel()}) == 10
    assert_same_bits(run(whole, tmp_path / "two.zarr", workers=2), expected)
    for chunk in finished_chunks(tmp_path / "two.zarr")[::2]:
        chunk.unlink()
    assert not load(tmp_path / "two.zarr").status.all()
    assert_same_bits(run(whole, tmp_path / "two.zarr"), expected)

    run(source([2, 3], [4, 1, 7]), tmp_path / "part.zarr")
    reusing = run(whole, tmp_path / "reusing.zarr", reuse=tmp_path / "part.zarr")
    assert_same_bits(reusing, expected)
    was_reused = reusing.seconds.isin(load(tmp_path / "part.zarr").seconds.values)
    assert was_reused.sum() == was_reused.sel(decay=2, seed=[1, 4]).sum() == 2


@pytest.mark.parametrize(
    "edit",
    [("1:3", "1:2"), ("mean", "sum"), ("x(0.5)", "x(0.6)"), ("randn", "rand"), ("1:2", "1:3"), ("T^n", "T^{n+1}")],
)
def test_a_run_that_differs_inside_a_binder_is_another_run(edit):
    def fingerprint(steps):
        sweep = load_sweep(source(1, 0, steps)).sweep
        return fingerprints(Runs.first(sweep, sweep.algorithms[0])).of_runs[0]

    renamed = STEPS.replace("j", "m").replace("u", "v")
    assert fingerprint(renamed) == fingerprint(STEPS) != fingerprint(STEPS.replace(*edit))
