"""Released sweeps keep their results, and the identities and fingerprints that their stores are known by."""

import json

import numpy as np
import pytest
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.runner import Runner
from fixsweep.running.store.addresses import locate
from fixsweep.running.work.progress import Reporter
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.old_stores import FirstReleaseInputs
from fixtures.released_sweeps import facts, sweeps
from support import ROOT

SWEEPS = list(sweeps())
RELEASED = json.loads((ROOT / "tests/fixtures/released_sweeps.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(RELEASED)))
def test_a_released_sweep_is_what_it_was(number, tmp_path):
    loaded = load_sweep(SWEEPS[number], FirstReleaseInputs)
    Runner(loaded, locate(tmp_path), Placement(), Reporter(quiet=True), "numpy").run()
    now, then = facts(tmp_path), RELEASED[number]
    assert now["identity"] == then["identity"]
    assert now["evaluations"] == then["evaluations"]
    for name in ("final_error", "residual"):
        np.testing.assert_allclose(now[name], then[name], rtol=1e-7, atol=1e-9)
    # Fingerprints cover the last bits of the problem's arrays, and some of those come from LAPACK.
    problem = SWEEPS[number]["problem"]
    if problem["name"] not in ("split-feasibility-l2", "lasso") and problem.get("C", {}).get("set") != "affine":
        assert now["index/fingerprint"] == then["index/fingerprint"]
