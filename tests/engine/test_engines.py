import random

import numpy as np
import pytest
from fixsweep import InputError, SweepWarning
from fixsweep.catalogue.methods import METHODS
from storeless import results
from support import assert_same_bits, both_engines, sweep

COMPILABLE = [name for name in METHODS if name != "Anderson"]
BALLS = {"name": "ball-feasibility", "dim": 7, "balls": 9}


def assert_engines_agree(source):
    interpreted, compiled = results(source), results(source, "compiled")
    for name in set(interpreted.data_vars) - {"seconds"}:
        np.testing.assert_allclose(compiled[name], interpreted[name], rtol=1e-9, atol=1e-12, err_msg=name)
    return compiled


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", COMPILABLE)
def test_engines_agree_on_every_method(algorithm):
    # These two amplify rounding.
    updates = {"CQ": 5, "AdaptiveHalpern": 12}.get(algorithm, 150)
    assert_engines_agree(
        sweep(BALLS, updates, {"iterates": True}, algorithm=algorithm, seed=list(range(11)), shift=0.5)
    )


@pytest.mark.parametrize("problem", ["ball-feasibility", "fermat-weber", "split-feasibility-l2", "lasso", "rotation"])
def test_engines_agree_with_stopping_and_swept_formulas(problem):
    grid = {
        "nu": ["1/(n+1)", "1/(n+1)^p", 0.01],
        "p": [0.5, 0.9],
        "contraction": ["0.1*x", "0.5*x0", "0.2*T(x)"],
        "seed": [0, 1, 2],
    }
    ds = assert_engines_agree(sweep(problem, {"max_iterations": 120, "tolerance": 0.1}, {"trace": "log"}, **grid))
    assert len(np.unique(ds.iterations)) > 2
    assert (ds.evaluations == ds.iterations * [[1], [1], [2]]).all()


def test_engines_agree_on_every_function():
    steps = """
    a = sin(x) + cos(x)*tan(0.1x) + exp(-abs(x)) + log(1 + x^2) + sign(x - 1) + abs(x)^1.5 + sqrt(abs(x)) + i/n
    b = where(x > 1, min(x, 2), max(x, -1)) + (x <= 0) - (x == 0) + (n != 2) + min(0/0, x, 1) + mod(3x, -2)
    x_next = 0.3T(x) + 0.05(a + b)/(1 + norm(a, inf) + 0.1norm(b, 1)) + 0.01(max(x) - min(x))*sin(inner(x, x0/n))
    """
    ds = assert_engines_agree(sweep(tables={"all": {"steps": steps}}, algorithm="all", initial_point=["randn", 0]))
    assert (ds.status == 2).all()


@both_engines
@pytest.mark.parametrize("seeds", [1, 5, 60])
def test_instances_in_one_batch_match_instances_alone(seeds, engine):
    grid = {"seed": list(range(seeds))}
    together = results(sweep(BALLS, instance=list(range(11)), **grid), engine)
    for instance in (0, 7, 10):
        alone = results(sweep(BALLS, instance=instance, **grid))
        np.testing.assert_allclose(together.error.sel(instance=instance), alone.error, rtol=1e-9)
    assert len(np.unique(together.final_error)) == 11 * seeds


@both_engines
def test_a_diverging_run_disturbs_no_other(engine):
    stop = {"max_iterations": 400, "tolerance": 1e-9}
    mixed = results(sweep("rotation", stop, algorithm="Mann", psi=[0.5, 30, "0/0", 0.3], seed=[0, 1, 2]), engine)
    calm = results(sweep("rotation", stop, algorithm="Mann", psi=[0.5, 0.3], seed=[0, 1, 2]), engine)
    assert mixed.status[0, :, 0].values.tolist() == [1, 3, 3, 1]
    np.testing.assert_array_equal(mixed.error[:, [0, 3]], calm.error)
    assert (mixed.iterations[0, 2] == 1).all()
    overflowing = mixed.isel(algorithm=0, psi=1, seed=0)
    made = int(overflowing.iterations)
    assert overflowing.error[made - 1] > 1e150
    assert not np.isfinite(overflowing.final_error)
    assert overflowing.error[made + 1 :].isnull().all()


@both_engines
@pytest.mark.parametrize("error", ["1", "norm(x, inf)", "min(norm(x), 1)"])
def test_one_bad_component_is_divergence_whatever_the_error(error, engine):
    tables = {"bad": {"steps": "x_next = where((i == 2)*(n == 3), poison, x)"}}
    stop = {"max_iterations": 9, "error": error}
    ds = results(sweep(stop=stop, tables=tables, algorithm="bad", poison=["0/0", "1/0", "1"]), engine)
    assert ds.status[0].values.tolist() == [3, 3, 2]
    assert ds.iterations[0].values.tolist() == [3, 3, 9]


@both_engines
def test_stopping_follows_the_closed_form(engine):
    starts = np.append(0, np.logspace(-8, 12, 40))
    stop = {"max_iterations": 100, "tolerance": 1e-6}
    ds = results(sweep("rotation", stop, algorithm="Mann", initial_point=starts), engine).isel(algorithm=0)
    errors = starts[:, None] * 2**0.5 * 0.5 ** (np.arange(101) / 2)
    made = np.minimum((errors >= 1e-6).sum(axis=1), 100)
    assert ds.iterations.values.tolist() == made.tolist()
    assert ds.status.values.tolist() == np.where(errors[:, -1] < 1e-6, 1, 2).tolist()
    np.testing.assert_allclose(ds.error, np.where(np.arange(101) <= made[:, None], errors, np.nan), rtol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(ds.x_final, axis=1), ds.final_error, rtol=1e-12)
    np.testing.assert_allclose(ds.residual, ds.final_error * 2**0.5, rtol=1e-12)
    np.testing.assert_allclose(ds.seconds / (made + 1), ds.seconds[0].item())


@both_engines
def test_record_options_keep_parts_of_the_full_trace(engine):
    full = results(sweep(stop=700, record={"iterates": True}), engine)
    thin = results(sweep(stop=700, record={"trace": "log", "dtype": "float32", "iterates": True}), engine)
    assert thin.iteration[[0, 1, -1]].values.tolist() == [0, 1, 700]
    assert thin.sizes["iteration"] < 100
    for name in ("error", "iterates"):
        np.testing.assert_array_equal(
            thin[name], full[name].sel(iteration=thin.iteration).astype("float32"), strict=True
        )
    bare = results(sweep(stop=700, record={"trace": "none"}), engine)
    assert_same_bits(bare, full.drop_dims("iteration"))


@both_engines
def test_no_updates_at_all(engine):
    ds = results(sweep(stop=0, initial_point=0), engine)
    assert (ds.iterations.item(), ds.evaluations.item(), ds.status.item()) == (0, 0, 2)
    assert ds.final_error.item() == pytest.approx(75**0.5)


def test_what_no_kernel_can_compute_stays_on_the_numpy_engine():
    with pytest.warns(SweepWarning, match="Anderson runs on the NumPy engine"):
        assert (results(sweep(algorithm=["Anderson", "MIMVA"], regularization=0), "compiled").status == 2).all()
    with pytest.raises(InputError, match="cannot be compiled"):
        results(sweep(algorithm="Anderson", regularization=0), "compiled")


def random_steps(seed):
    """Assignments that share vectors and reductions in many ways, which is what the loop fusion must get right."""
    draw = random.Random(seed)
    vectors, scalars, lines = ["x", "x_prev", "x0", "d", "i"], ["n", "nu", "s", "0.3"], []
    vector_forms = ["T({u})", "{u} - {v}", "{a}*{u}", "sin({u}*{v})", "where({a} > 0.5, {u}, {v})", "min({u}, {a})"]
    scalar_forms = ["1/(1 + norm({u}))", "cos(inner({u}, {v}))", "sin(max({u}))", "{a}/(1 + n)"]
    for number in range(14):
        names, forms = draw.choices([(vectors, vector_forms), (scalars, scalar_forms)], [2, 1])[0]
        u, v = draw.choice(vectors), draw.choice(vectors[-3:])
        lines.append(f"q{number} = {draw.choice(forms).format(u=v, v=u, a=draw.choice(scalars[-4:]))}")
        names.append(f"q{number}")
    ending = [f"d_next = 0.2*{draw.choice(vectors)}", f"s_next = {draw.choice(scalars)}"]
    return [*lines, *ending, f"x_next = 0.5T(x) + 0.02{scalars[-1]}*sin({' + '.join(vectors[-4:])})"]


@pytest.mark.parametrize("seed", range(4))
def test_engines_agree_on_random_recurrences(seed):
    tables = {"own": {"steps": random_steps(seed), "state": {"d": "0.1*T(x)", "s": 1}, "nu": "1/n"}}
    problem = [BALLS, "fermat-weber", {"name": "lasso", "dim": 9, "rows": 4}, "rotation"][seed % 4]
    ds = assert_engines_agree(
        sweep(problem, 6, tables=tables, algorithm="own", initial_point="rand", seed={"range": 9})
    )
    assert (ds.status == 2).all()
