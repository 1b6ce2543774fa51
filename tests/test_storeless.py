import pytest
import storeless
import support


@pytest.mark.slow
@support.both_engines
def test_the_tests_without_a_store_see_what_a_store_would_hold(engine):
    source = {
        "problems": {"small": {"name": "lasso", "dim": 9, "rows": 3}, "rotation": {"initial_point": [1, 2]}},
        "grid": {"algorithm": ["MIMVA", "Mann", "FISTA"], "eta": [3, 4, 5], "seed": {"range": 5}},
        "stop": {"max_iterations": 30, "tolerance": 0.01},
        "record": {"runs_per_block": 4, "iterates": True, "metrics": {"size": "norm(x)"}},
    }
    support.assert_same_bits(storeless.results(source, engine), support.results(source, engine))
