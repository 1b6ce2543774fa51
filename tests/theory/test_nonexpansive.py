import numpy as np
import pytest
from fixsweep.sweep.load import load_sweep
from fixsweep.theory.quick_test import sampled_test, samples_of_operator
from support import sweep


def sample_of(source):
    loaded = load_sweep(source)
    (sample,) = samples_of_operator(loaded.sweep, loaded.parts[0]).values()
    return sample


def test_weiszfelds_map_has_a_pair_that_a_plain_formula_confirms():
    corners = 10.0 * np.array(list(np.ndindex(2, 2, 2)))

    def weiszfeld(x):
        return np.average(corners, axis=0, weights=1 / np.linalg.norm(corners - x, axis=1))

    found = sample_of(sweep("fermat-weber"))
    x, y = found.x[:, found.worst], found.y[:, found.worst]
    ratio = np.linalg.norm(weiszfeld(x) - weiszfeld(y)) / np.linalg.norm(x - y)
    assert ratio == pytest.approx(found.ratios[found.worst])
    assert ratio > 2


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("problem", ["ball-feasibility", "split-feasibility-l2", "lasso", "rotation"])
def test_nonexpansive_maps_have_none(problem, shift):
    found = sample_of(sweep(problem, shift=shift))
    assert not found.violated.any()
    assert np.isfinite(found.ratios).sum() > 100


def test_a_slight_expansion_is_not_printed_as_none():
    sentence = sampled_test(load_sweep(sweep({"dim": 2, "define": "T(x) = 1.000002x"})))
    assert "‖Tx − Ty‖ = (1 + 2e-06)·‖x − y‖" in sentence


def test_a_swept_parameter_that_breaks_it_is_named():
    problem = {"name": "custom", "operator": lambda x, gain: gain * x, "dim": 2}
    sentence = sampled_test(load_sweep(sweep(problem, gain=[0.5, 1.25, 1.0])))
    assert sentence.startswith("T is not nonexpansive with gain = 1.25: ‖Tx − Ty‖ = 1.25·‖x − y‖ for x = (")
