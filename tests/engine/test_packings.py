"""Every way of using the lanes, against NumPy."""

import numpy as np
import pytest
import scipy.sparse
from engine.test_engines import BALLS, assert_engines_agree
from fixsweep.engine.compiled import launch
from fixsweep.engine.packing import Packing
from fixsweep.status import CAUSE
from fixsweep.sweep import batches
from fixsweep.sweep.load import load_sweep
from language.test_random_programs import DEFINE, UPDATES, A, plain_run, program
from storeless import results
from support import assert_same_bits, sweep
from typed import run

_random = np.random.default_rng(0)


@pytest.fixture
def packed(monkeypatch):
    return lambda packing: monkeypatch.setattr(batches, "packing_of", lambda *_: packing)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*never changes")
@pytest.mark.parametrize("seed", range(3))
def test_one_run_at_a_time_equals_plain_python(packed, seed):
    packed(Packing(single=True))
    (steps, python), starts = program(seed), _random.normal(size=(3, 4))
    state, problem = {"b": "cos(x)", "c": [0.1, -0.2, 0.3], "p": 0.4}, {"dim": 4, "data": {"A": A}}
    ds = run(steps, DEFINE, UPDATES, state, problem=problem, initial_point=starts.tolist(), engine="compiled")
    np.testing.assert_allclose(ds.x_final, [plain_run(python, x)[0] for x in starts], rtol=1e-9, atol=1e-11)


SPARSE = scipy.sparse.random_array((21, 21), density=0.2, rng=0) / 5
PROBLEMS = [
    BALLS | {"dim": 61, "balls": 53},
    {"name": "fermat-weber", "anchors": _random.normal(size=(19, 13))},
    {"name": "sun", "dim": 27},
    {"dim": 21, "data": {"A": SPARSE}, "define": "C = simplex(1); Q = l1ball(0, 2); T(x) = P_C(A*P_Q(x) - i/9)"},
    {"name": "split-feasibility-volterra", "nodes": 20},
]


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.get("name", "sparse"))
def test_one_run_at_a_time_agrees_with_numpy_at_ragged_lengths(packed, problem):
    packed(Packing(single=True))
    stop = {"max_iterations": 40, "tolerance": 1e-3}
    assert_engines_agree(sweep(problem, stop, {"iterates": True}, initial_point="-rand", seed=[0, 1], eta=[3, 9]))


@pytest.mark.slow
@pytest.mark.parametrize(("width", "registers"), [(16, 256), (32, 256), (32, 64), (8, 64)])
def test_wider_packs_other_registers_and_blocks_of_columns_change_no_bit(packed, monkeypatch, width, registers):
    source = sweep({"name": "lasso", "rows": 29, "dim": 1100}, 4, algorithm="Picard", seed={"range": 37})
    narrow = assert_engines_agree(source)
    packed(Packing(width))
    monkeypatch.setattr("fixsweep.engine.compiled.memory_layout.vector_registers", lambda: registers)
    assert_same_bits(results(source, "compiled"), narrow)


@pytest.mark.parametrize("problem", ["ball-feasibility", "fermat-weber"])
def test_a_processor_that_widens_its_packs_gets_the_same_bits(monkeypatch, problem):
    stop = {"max_iterations": 200, "tolerance": 1e-2}
    source = sweep(problem, stop, algorithm=["MIMVA", "CQ"], seed={"range": 75})
    found, widths, start = [], [], launch.CompiledEngine.__init__

    def watched(engine, *args):
        start(engine, *args)
        widths.append(engine.width)

    monkeypatch.setattr(launch.CompiledEngine, "__init__", watched)
    for registers in (64, 256):
        monkeypatch.setattr(launch, "vector_registers", lambda registers=registers: registers)
        found.append(results(source, "compiled"))
    assert (widths[0], widths[-1]) == (8, 16)
    assert_same_bits(*found)


def test_the_sweep_chooses_the_packing():
    def chosen(problem, runs):
        loaded = load_sweep(sweep(problem, seed={"range": runs})).sweep
        (algorithm,) = loaded.algorithms
        return batches.Runs(loaded, algorithm, {"seed": np.zeros(1, int)}, 1).packing(loaded.program(algorithm))

    large = {"name": "lasso", "rows": 256, "dim": 256}
    assert [chosen(large, runs) for runs in (2, 8, 99)] == [Packing(single=True), Packing(), Packing(32)]
    assert chosen({"name": "rotation", "dim": 10_000}, 99).single and not chosen("rotation", 1).single


@pytest.mark.slow
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("problem", [{"name": "lasso", "dim": 21, "rows": 15}, {"name": "radial", "nodes": 11}])
def test_andersons_kernel_agrees_with_the_svd(packed, problem, single):
    packed(Packing(single=single))
    grid = {"memory": [1, 3, 7], "safeguard": [True, False], "regularization": 1e-8, "seed": [0, 1]}
    source = sweep(
        problem, {"max_iterations": 30, "tolerance": 1e-7}, algorithm="Anderson", initial_point="rand", **grid
    )
    compiled, interpreted = results(source, "compiled"), results(source)
    np.testing.assert_allclose(compiled.error, interpreted.error, rtol=1e-5)
    np.testing.assert_array_equal(compiled.evaluations, interpreted.evaluations)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize(
    "formula",
    [
        "[x[end:-3:1], 2, x[2:end-7]]",
        "[x[2:2:end], x[1:2:end]] + flip(x)",
        "x + x[n^2 - 3x[1]*(n > 3)]",
        "S*x if x[1] > 0 else A*x + (S'*x if n > 2 else 0)",
        "A*x + (A*x if x[2] > 0 else S*x)",
    ],
)
def test_what_a_kernel_skips_or_copies_once_changes_no_result(packed, formula, single):
    packed(Packing(single=single))
    problem = {"dim": 21, "data": {"S": SPARSE, "A": SPARSE.toarray().T + 0.1}}
    keys = {"stop": 5, "problem": problem, "initial_point": "randn", "seed": list(range(19))}
    compiled, interpreted = (run(f"x_next = {formula}", engine=name, **keys) for name in ("compiled", "numpy"))
    np.testing.assert_allclose(compiled.x_final, interpreted.x_final, rtol=1e-9)
    assert (compiled[CAUSE] == interpreted[CAUSE]).all()
