"""An interval is tested by how often it holds a known truth. benchmarks/calibration.py does so on real sweeps."""

import numpy as np
import pytest
from fixsweep.results.statistics import intervals
from fixsweep.results.statistics.comparison import compare
from results.handmade import from_results
from scipy import stats

TRIALS = 600
NOISES = {
    "normal": lambda random, shape: random.standard_normal(shape),
    "uniform": lambda random, shape: random.uniform(-1.7, 1.7, shape),
    "a coin": lambda random, shape: random.choice([-1.0, 1.0], shape),
}


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("shape", "sizes"),  # of (instance, seed, start), and of the effects of instance, seed and each run
    [
        ((7, 1, 1), (1, 0, 0)),
        ((1, 10, 4), (0, 1, 0.3)),
        ((20, 10, 1), (1, 0.05, 0.05)),
        ((6, 40, 1), (1, 1, 0.1)),
        ((6, 6, 2), (1, 1, 1)),
        ((10, 10, 1), (0, 0, 1)),
    ],
)
def test_a_tie_is_seldom_excluded(shape, sizes, noise):
    random, draw = np.random.default_rng(0), NOISES[noise]
    factors = [places.ravel() for places in np.indices(shape)[:2] if places.any()]
    misses = np.zeros(2)
    for _ in range(TRIALS):
        effects = (draw(random, part) for part in ((shape[0], 1, 1), (1, shape[1], 1), shape))
        values = sum(size * effect for size, effect in zip(sizes, effects, strict=True)).ravel()
        ratio = intervals.mean(values, np.ones(len(values)), factors, 0.95)
        wins = intervals.share((values < 0) + 0.5 * (values == 0), np.ones(len(values)), factors, 0.95)
        misses += [not ratio.low <= 0 <= ratio.high, not wins.low <= 0.5 <= wins.high]
    assert (misses <= 0.075 * TRIALS).all()


def test_seeds_that_only_repeat_an_instance_add_no_certainty():
    counts = np.random.default_rng(0).integers(20, 40, (2, 12, 1))
    once = compare(from_results(counts, algorithm=["A", "B"], instance=range(12), seed=[0]))
    often = compare(from_results(counts.repeat(30, 2), algorithm=["A", "B"], instance=range(12), seed=range(30)))
    ends = ["wins_low", "wins_high", "ratio_low", "ratio_high"]
    np.testing.assert_allclose(often[ends], once[ends])
    logs = np.log(counts[0] / counts[1]).ravel()
    np.testing.assert_allclose(np.log(once[ends[2:]].iloc[0]), stats.t.interval(0.95, 10, logs.mean(), stats.sem(logs)))
    assert "95% intervals over 12 instances and 30 seeds" in repr(often)


def test_a_pair_has_no_interval_from_seeds_that_only_a_third_reads():
    counts = [[5] * 9, [7] * 9, list(range(3, 12))]
    rows = compare(from_results(counts, reads={"A": [], "B": []}, algorithm=["A", "B", "C"], seed=range(9)))
    assert rows["pairs"].tolist() == [1, 9, 9] and rows["ratio_low"].isna().tolist() == [True, False, False]


@pytest.mark.parametrize(("seeds", "least"), [(5, 0.85), (10, 0.99)])
def test_a_true_ratio_is_found(seeds, least):
    logs = np.random.default_rng(0).normal(np.log(1.2), 0.08, (TRIALS, seeds))
    found = [intervals.mean(row, np.ones(seeds), [np.arange(seeds)], 0.95).low > 0 for row in logs]
    assert np.mean(found) >= least
