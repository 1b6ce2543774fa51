"""Stores of 0.1.0: sound runs are kept, and runs that it may have got wrong are never passed on."""

import shutil
import warnings

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning
from fixsweep.sweep.usercode.identity import of_function
from fixsweep.sweep.usercode.old_stores import first_digest
from fixtures.first_release import SWEEPS
from support import ROOT, load, results, snapshot

CAUSES = {"nan": "NaN", "popov": "never updated y_prev", "difference": "reads x_prev", "residue": "residue"}


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/first_release.zip", tmp_path)
    return tmp_path


def outcomes(ds):
    return np.stack([ds.status.values, ds.iterations.values]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", CAUSES)
def test_wrong_runs_are_computed_again_with_the_cause(name, old, capsys):
    source, store = SWEEPS[name], old / name
    right, before = outcomes(results(source)), load(store)
    assert outcomes(before) != right
    with pytest.warns(SweepWarning, match=f"no run of (own|Mann) is reused.*{CAUSES[name]}"):
        assert outcomes(results(source, reuse=store)) == right
    with pytest.warns(SweepWarning) as caught:
        assert outcomes(fixsweep.run(source, store)) == right
    assert any("own are computed again" in (said := str(item.message)) and CAUSES[name] in said for item in caught)
    if name != "difference":
        assert (load(store).seconds[0] == before.seconds[0]).all()  # Mann's runs were sound
    with warnings.catch_warnings(action="error"):
        fixsweep.run(source, store)
        fixsweep.run(source, old / "new", reuse=store)
    said = capsys.readouterr().err
    assert "already complete" in said
    assert "Computed 0 distinct runs" in said.rpartition("Running")[2]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["guarded", "noisy", "function"])
def test_sound_stores_resume_and_are_reused_whole(name, old, capsys):
    before = snapshot(old / name)
    with warnings.catch_warnings(action="error"):
        fixsweep.run(SWEEPS[name], old / name)
        fixsweep.run(SWEEPS[name], old / "new", reuse=old / name)
    assert "Computed 0 distinct runs" in capsys.readouterr().err
    assert snapshot(old / name) == before
    expected = outcomes(load(old / name))
    next((old / name).glob("status/c.*")).unlink()
    with pytest.warns(SweepWarning, match="begun by fixsweep 0.1.0"):
        assert outcomes(fixsweep.run(SWEEPS[name], old / name)) == expected


def test_code_that_it_did_not_follow_is_not_taken_as_equal(old):
    with pytest.raises(InputError, match=r"cannot be sure.*did not record the classes"):
        fixsweep.run(SWEEPS["class"], old / "class")
    with pytest.warns(SweepWarning, match="no run can be reused.*did not record the classes"):
        results(SWEEPS["class"], reuse=old / "class")


def test_a_plain_function_has_its_first_digest_and_a_hidden_one_has_none():
    matrix, hidden = np.eye(2), np.array([lambda x: x])
    plain, hiding = (lambda x: matrix @ np.cos(x)), (lambda x: hidden[0](x))
    assert first_digest(plain, of_function(plain))
    assert first_digest(hiding, of_function(hiding)) is None
