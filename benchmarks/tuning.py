"""`fixsweep.tune` beside Optuna's TPE and a Sobol sample, at equal tries; and its time beside Optuna's."""

import statistics
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import fixsweep
import numpy as np
import optuna
from fixsweep.studies.search.generations import with_tries
from fixsweep.studies.search.outcomes import DIMENSION
from fixsweep.studies.search.ranges import Choice
from fixsweep.studies.tune.knobs import knobs_of, row_of
from fixsweep.studies.variation import variation_of
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import load_sweep
from measure import FIXSWEEP, heading, row, sweep_file, whole_process
from numpy_loop import balls
from scipy.stats import qmc
from workloads import BALLS, Case

TRIES, SEARCH_SEEDS, SEEDS = 256, 5, 10
optuna.logging.set_verbosity(optuna.logging.ERROR)


def problem(table, method, tolerance, start=None, **ranges):
    return {
        "problem": table,
        "grid": {"seed": {"range": SEEDS}} | ({"initial_point": start} if start else {}),
        "algorithm": {"own": method | ranges},
        "stop": {"tolerance": tolerance, "max_iterations": 3000},
        "record": {"trace": "none"},
    }


QUADRATIC = {"dim": 10, "solution": "s", "define": "s = 2 + sin(i); F(x) = 400^(-(i - 1)/9).*(x - s)"}
HEAVY = {"steps": "x_next = x - c*F(x) + beta*(x - x_prev)"}
NESTEROV = {"steps": "w = x + beta*(x - x_prev); x_next = w - c*F(w)"}
TSENG = {"steps": "w = x + beta*(x - x_prev); y = P_C(w - c*F(w)/L); x_next = w + r*(y - c*(F(y) - F(w))/L - w)"}
PROBLEMS = {
    "heavy ball": problem(QUADRATIC, HEAVY, 1e-6, "4*randn", c=[0.01, 10], beta=[0, 0.99]),
    "Nesterov": problem(QUADRATIC, NESTEROV, 1e-6, "4*randn", c=[0.01, 10], beta=[0, 0.99]),
    "relaxed inertial Tseng, HpHard": problem(
        {"name": "hphard", "dim": 10}, TSENG, 1e-5, "rand", c=[0.05, 2], beta=[0, 0.95], r=[0.2, 3]
    ),
    "adaptive Tseng, HpHard": problem(
        {"name": "hphard", "dim": 10}, {"method": "TsengAdaptive"}, 1e-5, "rand", mu=[0.1, 0.99], growth=[1e-7, 1e-1]
    ),
    "inertial Mann, a rotation": problem(
        {"dim": 2, "solution": 0, "define": "T(x) = [cos(0.2), -sin(0.2); sin(0.2), cos(0.2)]*x"},
        {"method": "iMann"},
        1e-6,
        "randn",
        delta=[-0.9, 0.9],
        psi=[0.01, 0.99],
    ),
    "MIMVA, Example 3.2": problem(
        {"name": "ball-feasibility"},
        {"method": "MIMVA", "nu": "1/(n+1)^p", "xi": "c/(n+1)^2", "contraction": "0.1*x"},
        1e-4,
        eta=[3, 50],
        p=[0.3, 1],
        c=[0.01, 100],
    ),
    "Anderson, a quadratic": problem(
        QUADRATIC | {"dim": 30, "define": "s = 2 + sin(i); T(x) = x - 400^(-(i - 1)/29).*(x - s)"},
        {"method": "Anderson"},
        1e-6,
        "4*randn",
        memory=[1, 12],
        regularization=[1e-10, 1e-1],
    ),
}


class Objective:
    """The peers get our engine, our ranges and scales, and a slope where runs hit the limit."""

    def __init__(self, source, folder):
        loaded = load_sweep(source)
        self.knobs, self.base = knobs_of(loaded.sweep, "own"), variation_of(loaded, folder)
        self.tried = []

    def __call__(self, settings):
        sweep = load_sweep(with_tries(self.base, {"own": [row_of(self.knobs, at) for at in settings]}).as_sweep()).sweep
        tries, seeds = (item.ravel() for item in np.indices((len(settings), SEEDS)))
        found = (
            Runs(sweep, sweep.algorithms[0], {DIMENSION: tries, "seed": seeds}, len(tries)).compute("compiled").arrays
        )
        shortfall = np.log(
            np.nan_to_num(found["final_error"], nan=1e300, posinf=1e300).clip(1e-300) / sweep.stop.tolerance
        )
        counts = np.where(found["status"] == 1, found["iterations"], 3000 * (1 + shortfall)).reshape(-1, SEEDS)
        training, held_out = (np.median(half, axis=1) for half in np.split(counts, 2, axis=1))
        self.tried += zip(training, held_out, strict=True)
        return training

    @property
    def score(self):
        return min(self.tried, key=lambda pair: pair[0])[1]


def suggested(trial, knob):
    span = knob.range
    assert not isinstance(span, Choice)
    suggest = trial.suggest_int if span.is_whole else trial.suggest_float
    return suggest(knob.name, span.low, span.high, log=span.offset is not None)


def scores(case):
    """The median count on the held-out seeds, of ours, TPE and Sobol."""
    name, seed = case
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        ours = fixsweep.tune(PROBLEMS[name], folder, TRIES, seed=seed, progress=False)["score"].item()
        tpe, sobol = (Objective(PROBLEMS[name], Path(folder)) for _ in range(2))
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        study.optimize(lambda trial: tpe([[suggested(trial, knob) for knob in tpe.knobs]])[0], TRIES)
        points = qmc.Sobol(len(sobol.knobs), rng=seed).random(TRIES)
        sobol(
            list({tuple(knob.range.at(at) for knob, at in zip(sobol.knobs, point, strict=True)): 0 for point in points})
        )
    return ours, tpe.score, sobol.score


def quality():
    heading(f"Iterations after {TRIES} tries, in the median of {SEARCH_SEEDS} searches: ours, TPE, Sobol")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        found = np.array(list(pool.map(scores, product(PROBLEMS, range(SEARCH_SEEDS)))))
    medians = np.median(found.reshape(len(PROBLEMS), SEARCH_SEEDS, 3), axis=1)
    for name, (ours, tpe, sobol) in zip(PROBLEMS, medians, strict=True):
        row(name, f"{ours:g}, {tpe:g}, {sobol:g}", "≤ TPE, < Sobol", ours <= tpe and ours < sobol)
    to_tpe, to_sobol = np.median(found[:, :1] / found[:, 1:], axis=0)
    row("median ratio to TPE; to Sobol", f"{to_tpe:.3f}; {to_sobol:.3f}", "≤ 1; < 1", to_tpe <= 1 and to_sobol < 1)


def mimva(x, centres, tolerance, eta, p, c):
    """The updates that it takes; without a tolerance, the error after all 1,000."""
    x_prev = x
    for n in range(1, 1001):
        if tolerance and np.abs(x).max() < tolerance:
            return n - 1
        step = x - x_prev
        length, cap = np.sqrt(step @ step), (n - 1) / (n + eta - 1)
        w = x + (min(c / (n + 1) ** 2 / length, cap) if length else cap) * step
        psi, nu = 1 / (100 * (n + 1) ** 2), 1 / (n + 1) ** p
        x_prev, x = x, nu * 0.1 * x + (1 - nu) * (psi * w + (1 - psi) * balls(w, centres))
    return n if tolerance else np.abs(x).max()


def with_optuna(case, tolerance):
    """As its user would: each try on the ten seeds that choose, and the best on the other ten."""

    def median(starts, **values):
        return statistics.median(mimva(x, case.points, tolerance, **values) for x in starts)

    def objective(trial):
        eta, p = trial.suggest_int("eta", 3, 50), trial.suggest_float("p", 0.3, 1)
        return median(case.starts[:10], eta=eta, p=p, c=trial.suggest_float("c", 0.01, 100, log=True))

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, TRIES)
    return median(case.starts[10:], **study.best_params)


def speed():
    heading(f"Example 3.2 with 20 seeds and {TRIES} tries: `fixsweep.tune`, and Optuna over a NumPy loop")
    case = Case.of(BALLS, 1, 20)
    for name, stop in {"as printed, 1,000 updates": {}, "stopped at 1e-4": {"tolerance": 1e-4}}.items():
        source = PROBLEMS["MIMVA, Example 3.2"] | {"grid": {"seed": {"range": 20}}, "stop": stop}
        with tempfile.TemporaryDirectory() as folder:
            command = whole_process(*FIXSWEEP, "tune", sweep_file(folder, source), "-o", f"{folder}/a").seconds
            start = time.perf_counter()
            ours = fixsweep.tune(source, f"{folder}/b", TRIES, progress=False)["score"].item()
            middle = time.perf_counter()
            theirs = with_optuna(case, stop.get("tolerance"))
            own, peer = middle - start, time.perf_counter() - middle
        row(
            name,
            f"{own:.1f} s for {ours:.3g}; {peer:.1f} s for {theirs:.3g}; {peer / own:.1f}×",
            "10×",
            peer >= 10 * own,
        )
        row("the command, from the start of Python", f"{command:.1f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "quality"):
        {"speed": speed, "quality": quality}[part]()
