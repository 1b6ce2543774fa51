"""A resume never leaves two meanings in one store, though the sweep's text stays the same."""

from dataclasses import replace

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError
from fixsweep.catalogue.methods import METHODS
from fixsweep.catalogue.problems.balls import BallFeasibility
from fixsweep.catalogue.problems.rotation import Rotation
from fixsweep.catalogue.problems.split_feasibility import SplitFeasibility
from support import assert_same_bits, finished_chunks, snapshot, sweep


@fixsweep.method(psi=0.5)
def corrected_mann(x, T, psi):
    return x + 0.999 * psi * (T(x) - x)


def begun(problem, folder, is_complete=False, **grid):
    source = sweep(problem, record={"runs_per_block": 2}, **{"algorithm": ["Picard", "Mann"], "seed": [0, 1, 2]} | grid)
    whole = fixsweep.run(source, folder, progress=False).load()
    if not is_complete:
        max(finished_chunks(folder)).unlink()
    return source, whole


def assert_refused(source, folder, changed, **options):
    before = snapshot(folder)
    with pytest.raises(InputError, match=f"runs of {changed} are not what this sweep computes now.*--reuse"):
        fixsweep.run(source, folder, **options)
    assert snapshot(folder) == before


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["rotation", "ball-feasibility"])
@pytest.mark.parametrize("is_complete", [False, True])
def test_a_built_in_method_that_has_changed_is_refused(tmp_path, monkeypatch, problem, is_complete):
    source, _ = begun(problem, tmp_path, is_complete)
    monkeypatch.setitem(METHODS, "Mann", replace(corrected_mann, name="Mann", origin=METHODS["Mann"].origin))
    for verify in (False, True):
        assert_refused(source, tmp_path, "Mann", verify=verify)


def test_a_built_in_operator_that_has_changed_is_refused(tmp_path, monkeypatch):
    source, _ = begun("rotation", tmp_path)
    operator = Rotation.operator
    monkeypatch.setattr(Rotation, "operator", lambda *arguments: 0.5 * operator(*arguments))
    assert_refused(source, tmp_path, "Picard, Mann")


def test_so_is_one_that_only_the_residual_reads(tmp_path, monkeypatch):
    sets = {"C": {"set": "ball", "radius": 1}, "Q": {"set": "ball", "radius": 1}}
    problem = {"name": "split-feasibility", "matrix": [[1, 2], [0, 3]], "solution": 0, **sets}
    source, _ = begun(problem, tmp_path, algorithm="own", tables={"own": {"steps": "x_next = 0.99x"}})
    operator = SplitFeasibility.operator
    monkeypatch.setattr(SplitFeasibility, "operator", lambda *arguments: 0.5 * operator(*arguments))
    assert_refused(source, tmp_path, "own")


@pytest.mark.parametrize(("factor", "resumes"), [(1 + 4e-16, True), (1.001, False)])
def test_data_may_differ_in_its_last_bits_as_on_another_machine(tmp_path, monkeypatch, factor, resumes):
    source, whole = begun("ball-feasibility", tmp_path)
    arrays = BallFeasibility.arrays
    monkeypatch.setattr(BallFeasibility, "arrays", lambda *given: {k: v * factor for k, v in arrays(*given).items()})
    if not resumes:
        assert_refused(source, tmp_path, "Picard, Mann")
        return
    resumed = fixsweep.run(source, tmp_path, progress=False).load()
    assert_same_bits(resumed.sel(algorithm="Picard"), whole.sel(algorithm="Picard"))
    np.testing.assert_allclose(resumed["x_final"], whole["x_final"], atol=1e-12)
