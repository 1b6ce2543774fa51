"""Kernels that call a user's Python."""

import gc
import weakref

import fixsweep
import numpy as np
import pytest
from engine.test_engines import assert_engines_agree
from fixsweep.engine.compiled.calling import Answerer
from fixsweep.errors import ShapeError
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan.blocks import Plan
from support import assert_same_bits, cli, sweep, write_sweep
from typed import run


def custom(operator, stop=9, batched=False, **grid):
    problem = {"name": "custom", "operator": operator, "dim": 3, "solution": 0, "batched": batched}
    return sweep(problem, stop, **{"algorithm": "Picard", "initial_point": "rand", "seed": list(range(11))} | grid)


def all_runs(source):
    loaded = load_sweep(source).sweep
    plan = Plan(loaded, loaded.sizes)
    return plan.runs(plan.block(0))


def computed(source, engine="compiled"):
    return all_runs(source).compute(engine)


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("algorithm", ["MIMVA", "Ishikawa", "Anderson"])
def test_the_engines_agree(algorithm, batched):
    def T(x, n, gain=0.5):
        return gain * np.sin(x) + 0.1 / n**2

    stop = {"max_iterations": 6, "tolerance": 0.05}
    assert_engines_agree(custom(T, stop, batched, algorithm=algorithm, gain=[0.3, 0.9]))


@pytest.mark.parametrize("algorithm", ["Picard", "Anderson", "own"])
def test_a_kernel_makes_no_call_that_numpys_engine_would_not(algorithm):
    def seen_by(engine):
        seen = []
        source = custom(
            lambda x: seen.append(x) or x / 2, {"max_iterations": 50, "tolerance": 1e-3}, algorithm=algorithm
        )
        if algorithm == "own":
            source["algorithm"] = {"own": {"steps": "y = x\nwhile norm(y) > 0.3norm(x)^2\ny = T(y)\nend\nx_next = y"}}
        runs = all_runs(source)
        seen.clear()
        runs.compute(engine)
        return np.array(seen)

    compiled, interpreted = seen_by("compiled"), seen_by("numpy")
    assert abs(compiled[:, None] - interpreted).sum(axis=2).min(axis=1).max() < 1e-9
    assert len(compiled) <= len(interpreted) + 11  # Anderson's first image is computed again
    assert len(np.unique(compiled, axis=0)) > 20  # each call kept an array of its own


@pytest.mark.parametrize("batched", [False, True])
def test_an_exception_fails_only_the_runs_that_raise_it(batched):
    def T(x):
        if ((x[..., 0] > 2) & (x[..., 1] < x[..., 2])).any():
            raise ValueError("too far")
        return x + 1

    source = custom(T, 5, batched)
    compiled, interpreted = computed(source), computed(source, "numpy")
    assert {*compiled.arrays["status"]} == {2, 4} and compiled.failures == interpreted.failures
    for name in ("status", "error", "x_final"):
        np.testing.assert_allclose(compiled.arrays[name], interpreted.arrays[name])


def test_a_function_that_changes_its_argument_changes_no_iterate():
    def T(x):
        x /= 2
        return x

    assert_engines_agree(custom(T, algorithm="Mann"))


@pytest.mark.parametrize("error", [KeyboardInterrupt, ShapeError])
def test_what_stops_a_sweep_leaves_the_kernel_at_once(error):
    calls = []

    def T(x):
        calls.append(x[0])
        if x[0] > 3 and error is KeyboardInterrupt:
            raise error
        return x + 1 if x[0] <= 3 else np.zeros(7)

    runs = all_runs(custom(T))
    with pytest.raises(error):
        runs.compute("compiled")
    assert sum(first > 3 for first in calls) == 1


def test_a_question_without_an_answer_gives_no_result(monkeypatch):
    """As when Ctrl-C comes just as Python is entered."""
    monkeypatch.setattr(Answerer, "_answer", lambda _: None)
    with pytest.raises(KeyboardInterrupt):
        computed(custom(np.cos))


def test_a_function_on_the_side_not_taken_gets_its_true_argument():
    def G(v):
        if not v.any():
            raise ValueError("the product was skipped")
        return v

    problem = {"dim": 2, "data": {"A": [[1, 2], [3, 4]]}, "functions": {"G": G}}
    ds = run("x_next = where(n > 5, G(A*x), x)", problem=problem, stop=2, engine="compiled", initial_point=1)
    assert (ds.x_final == 1).all()


@pytest.mark.slow
def test_workers_give_the_same_bits_with_a_file_that_imports_another(tmp_path):
    (tmp_path / "ops.py").write_text(
        "import numpy as np\ndef T(x):\n    import gains\n    return gains.G * np.cos(x)\n"
    )
    (tmp_path / "gains.py").write_text("G = 0.5\n")
    problem = {"name": "custom", "operator": "ops.py:T", "dim": 3, "files": ["gains.py"]}
    write_sweep(tmp_path / "s.toml", sweep(problem, 60, algorithm="Picard", seed={"range": 20}))
    for workers in ("1", "2"):
        done = cli("run", "s.toml", "-o", workers, "--engine", "compiled", "--workers", workers, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert_same_bits(tmp_path / "1", tmp_path / "2")
    x = fixsweep.open(tmp_path / "2").x_final
    np.testing.assert_allclose(x, 0.5 * np.cos(x))


@pytest.mark.parametrize("steps", ["x_next = x/2", "x_next = own(x)", "x_next = expm(diag(x))*x"])
def test_a_batch_frees_its_memory_without_the_garbage_collector(steps, monkeypatch):
    memories, begin = [], Answerer.__init__

    def watched(self, pack, work, *others):
        memories.append(weakref.ref(work))
        begin(self, pack, work, *others)

    monkeypatch.setattr(Answerer, "__init__", watched)
    problem = {"dim": 3, "functions": {"own": np.tanh}} if "own" in steps else 3
    gc.disable()
    try:
        run(steps, problem=problem, seed=[0, 1], engine="compiled")
        assert memories and all(memory() is None for memory in memories)
    finally:
        gc.enable()
