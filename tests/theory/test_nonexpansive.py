import numpy as np
import pytest
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.nonexpansive import find_expansion, sampled_test
from support import sweep


def test_weiszfelds_map_has_a_pair_that_a_plain_formula_confirms():
    corners = 10.0 * np.array(list(np.ndindex(2, 2, 2)))

    def weiszfeld(x):
        return np.average(corners, axis=0, weights=1 / np.linalg.norm(corners - x, axis=1))

    found, _ = find_expansion(load_sweep(sweep("fermat-weber")).sweep)
    ratio = np.linalg.norm(weiszfeld(found.x) - weiszfeld(found.y)) / np.linalg.norm(found.x - found.y)
    assert ratio == pytest.approx(found.ratio)
    assert ratio > 2


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("problem", ["ball-feasibility", "split-feasibility-l2", "lasso", "rotation"])
def test_nonexpansive_maps_have_none(problem, shift):
    found, pairs = find_expansion(load_sweep(sweep(problem, shift=shift)).sweep)
    assert found is None
    assert pairs > 100


def test_a_swept_parameter_that_breaks_it_is_named():
    problem = {"name": "custom", "operator": lambda x, gain: gain * x, "dim": 2}
    sentence = sampled_test(load_sweep(sweep(problem, gain=[0.5, 1.25, 1.0])).sweep)
    assert sentence.startswith("T is not nonexpansive with gain = 1.25: ‖Tx − Ty‖ = 1.25·‖x − y‖ for x = (")
