"""Families, for loops and T^n agree with plain loops, and count their calls as those would."""

import numpy as np
import pytest
from fixsweep.engine.compiled.launch import kernel_source
from fixsweep.errors import InputError
from fixsweep.status import Cause
from fixsweep.sweep.batches import Runs
from fixsweep.sweep.load import load_sweep
from typed import in_memory, next_point, run, typed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
RANDOM = np.random.default_rng(25)
A, B, STARTS = RANDOM.normal(size=(7, 3)), RANDOM.uniform(-1, 0, 7), RANDOM.normal(size=(11, 3))
PROBLEM = {"dim": 3, "data": {"A": A.tolist(), "b": B.tolist()}}
FAMILY = "S(x, j) = project(halfspace(A[j, :], b[j]), x)"


def project(x, j):
    return x - max(A[j - 1] @ x - B[j - 1], 0) / (A[j - 1] @ A[j - 1]) * A[j - 1]


def gaps(x):
    return [np.linalg.norm(project(x, j) - x) for j in range(1, 8)]


def in_turn(x, order):
    for j in order:
        x = project(x, j)
    return x


PLAIN = {
    "mean(S(x, j) for j in 1:N)": lambda x, n, N: np.mean([project(x, j) for j in range(1, N + 1)], 0),
    "sum(S_j(x)/2^j for j = 1:N)": lambda x, n, N: sum(project(x, j) / 2**j for j in range(1, N + 1)),
    "x + sum(j(S(x, j) - x) for j ∈ N:-2:1)/9": lambda x, n, N: (
        x + sum(j * (project(x, j) - x) for j in range(N, 0, -2)) / 9
    ),
    "max(S(x, i) for i in 1:N) + min(b_m*x for m in 2:N)": lambda x, n, N: (
        np.max([project(x, j) for j in range(1, N + 1)], 0) + np.min(B[1:N, None] * x, 0)
    ),
    "x*prod(1 + x[j]^2/9 for j in 1:3)": lambda x, n, N: x * np.prod(1 + x**2 / 9),
    "S(x, argmax(‖S(x, j) - x‖ for j in 1:N))": lambda x, n, N: project(x, np.argmax(gaps(x)[:N]) + 1),
    "x + argmin(inner(A[j, :], x) for j in 2:N)": lambda x, n, N: x + np.argmin(A[1:N] @ x) + 2,
    "x + sum(sum(A[j, m]*x[m] for m in 1:min(j, 3)) for j in 1:N)/9": lambda x, n, N: (
        x + (np.tril(A)[:N] @ x).sum() / 9
    ),
    "x/2 + sum(S(x, j) for j in 1:n-1)": lambda x, n, N: x / 2 + sum(project(x, j) for j in range(1, n)),
    "x + sum(x[j+1] if j < 3 else 0 for j in 1:3)": lambda x, n, N: x + x[1:].sum(),
    "S(x, mod(n, N) + 1)": lambda x, n, N: project(x, n % N + 1),
    "S_2(S_1(x))": lambda x, n, N: in_turn(x, [1, 2]),
}


@ENGINES
@pytest.mark.parametrize("formula", PLAIN)
def test_a_family_is_its_plain_loop(formula, engine):
    steps = f"x_next = {formula} + 0N"
    found = run(steps, FAMILY, 3, problem=PROBLEM, N=[4, 7], initial_point=STARTS.tolist(), engine=engine)
    for place, N in enumerate([4, 7]):
        for x, actual in zip(STARTS, found.x_final.isel(N=place).values, strict=True):
            for n in (1, 2, 3):
                x = PLAIN[formula](x, n, N)
            np.testing.assert_allclose(actual, x, rtol=1e-12, atol=1e-14)


@ENGINES
def test_a_long_run_alone_and_several_instances_take_the_same_rows(engine):
    define = "A = randn(40, dim)\nw = rand(40)"
    steps = "x_next = x - sum(w_j*inner(A[j, :], x)*A[j, :] for j in 1:40)/dim"
    for keys in ({"problem": 301}, {"problem": 5, "instance": [0, 1, 2]}):
        by_rows, whole = (
            run(text, define, 2, engine=engine, **keys).x_final for text in (steps, "x_next = x - A'*(w.*(A*x))/dim")
        )
        np.testing.assert_allclose(by_rows, whole, rtol=1e-9)


@ENGINES
def test_a_for_loop_is_not_held_to_the_limit_of_passes(engine):
    steps = """y = x
        for j in 1:N
            for m = 7:-1:6
                y = S(y, m)
            end
            y = S(y, mod(j, 7) + 1) + 1/j
        end
        x_next = y"""
    found = run(steps, FAMILY, problem=PROBLEM, N=[3, 1100], initial_point=[STARTS[0].tolist()], engine=engine)
    for count, actual in zip([3, 1100], found.x_final.values.reshape(2, 3), strict=True):
        y = STARTS[0]
        for j in range(1, count + 1):
            y = in_turn(y, [7, 6, j % 7 + 1]) + 1 / j
        np.testing.assert_allclose(actual, y, rtol=1e-11)
    assert found.calls_S.values.ravel().tolist() == [9, 3300]


@ENGINES
@pytest.mark.parametrize(
    ("steps", "calls"),
    [
        ("x_next = mean(S(x, j) for j in 1:7)", 28),
        ("x_next = mean(S(x, j) for j in 1:7) + 0*sum(S(x, m) for m in 1:7)", 28),
        ("x_next = mean(S(x, 1) + j for j in 1:7)", 4),
        ("x_next = mean(S(x, j) for j in 1:n)", 10),
        ("x_next = mean(S(x, j) if j > 4 else x for j in 1:7)", 12),
        ("x_next = mean(mean(S(x + m, j) for j in 1:m) for m in 1:3)", 24),
        ("x_next = x + mean(S(x0, j) for j in 1:7)", 7),
        ("x_next = x\nif n > 3\nx_next = mean(S(x, j) for j in 1:7)\nend", 7),
        ("y = x; m = 0\nwhile m < 2\ny = mean(S(y, j) for j in 1:7); m = m + 1\nend\nx_next = y", 56),
        ("x_next = T^n(x)", 70),
        ("x_next = T^{n-1}(x) + T^20 x", 7 * (6 + 80)),
    ],
)
def test_calls_are_those_of_a_careful_loop(steps, calls, engine):
    define = f"{FAMILY}\nT(x) = mean(S_j(x) for j in 1:7)"
    assert run(steps, define, 4, problem=PROBLEM, engine=engine).calls_S == calls


@ENGINES
def test_a_power_of_t_is_that_many_calls(engine):
    found = run("x_next = Tⁿx + T^m(x0)", "T(x) = cos(x)", 3, m=[0, 2], initial_point=0.3, engine=engine)
    for m, actual in zip([0, 2], found.x_final.values.reshape(2, 3), strict=True):
        x = 0.3
        for n in (1, 2, 3):
            for _ in range(n):
                x = np.cos(x)
            x += np.cos(np.cos(0.3)) if m else 0.3
        np.testing.assert_allclose(actual, x, rtol=1e-14)
    assert found.evaluations.values.ravel().tolist() == [6, 8]


@pytest.mark.parametrize(
    "define",
    [
        "C_j = halfspace(A[j, :], b_j)\nT_j(x) = P_{C_j}(x)\nT(x) = mean(T_j(x) for j in 1:7)",
        "C_i = halfspace(A[i, :], b_i)\nT_i(x) = project(C_i, x)\nT(x) = sum(T_i(x) for i in 2:7)/7 + T_1(x)/7",
        "w = ones(7)/7\nT_j(x) = project(halfspace(A[j, :], b[j]), x)\nT(x) = sum(w_jT_j(x) for j in 1:7)",
        "C(j) = halfspace(A[j, :], b_j)\nT(x) = mean(P_{C_k}(x) for k in 1:7)",
        "P(x, j) = project(halfspace(A[j, :], b[j]), x)\nT(x) = mean(P_j(x) for j in 1:7)",
    ],
)
def test_an_index_may_stand_below_in_a_definition(define):
    point, said = next_point("x_next = Tx_n", define, problem=PROBLEM, initial_point=[STARTS[0].tolist()])
    np.testing.assert_allclose(point, np.mean([project(STARTS[0], j) for j in range(1, 8)], 0))
    assert not said


def test_names_that_have_a_meaning_whole_keep_it():
    define = "j = 10\nF_j(x) = j*x\nw = [1, 2, 3]\nw_m = 5\nsum(a) = 2a"
    point, said = next_point("x_next = F_j(x) + sum(1) + mean(w_m*m for m in 1:3)", define, initial_point=1)
    assert point.tolist() == [22] * 3 and "the same for every m" in said[0]


def test_a_family_of_sets_moves_with_the_problem():
    for steps in ("x_next = mean(P_{C_j}(x) for j in 1:3)", "x_next = mean(project(C(j), x) for j in 1:3)"):
        found = run(steps, "C(j) = ball(j, 1)", shift=[0, 5], initial_point=-2).x_final.values.reshape(2, 3)
        np.testing.assert_allclose(found[1], found[0] + 5)


def test_a_python_function_gets_each_index():
    problem = {"dim": 3, "functions": {"S": lambda x, j: project(x, int(j))}}
    point, _ = next_point("x_next = mean(S_j(x) for j in 1:7)", problem=problem, initial_point=[STARTS[0].tolist()])
    np.testing.assert_allclose(point, np.mean([project(STARTS[0], j) for j in range(1, 8)], 0))


def test_the_kernel_does_not_grow_with_the_family():
    def lines(count):
        define = f"A = randn({count}, 3)\nb = rand({count})\n{FAMILY}"
        sweep = load_sweep(typed(f"x_next = mean(S(x, j) for j in 1:{count})", define, seed=[0, 1, 2, 3])).sweep
        ((_, batch),) = Runs.first(sweep, sweep.algorithms[0]).batches("compiled")
        return kernel_source(batch.program, batch.instances[0], batch.packing).text.count("\n")

    assert lines(5) == lines(5000)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("x_next = sum(x for j in 3:1)", "range is empty"),
        ("x_next = sum(sum(x/l for l in 1:10^5) for j in 1:10^5)", "nested ranges count up to"),
        ("x_next = sum(sum(x/l for l in 1:j) for j in 1:10^5)", "nested ranges count up to"),
        ("x_next = sum(x for j in 1:N - 2)", r"range is empty.*N = 2"),
        ("y = x\nfor j in 1:0\ny = y/2\nend\nx_next = y", "range is empty"),
        ("x_next = sum(x for j in 1:1e12)", "up to 1,000,000"),
        ("x_next = sum(x for j in 1:0:3)", "up to 1,000,000"),
        ("x_next = mean(S(x, j) for j in 1:8)", "from 1 to 7"),
        ("x_next = mean(S(x, j) for j in 0:3)", "from 1 to 7"),
        ("x_next = mean(S(x, j/2) for j in 2:4)", "whole number"),
        ("y = x\nfor j in 1:4N\ny = S_j(y)\nend\nx_next = y", "from 1 to 7"),
        ("x_next = S(x, 8)", "from 1 to 7"),
        ("x_next = S_j(x)", "S_j is not defined"),
        ("x_next = x*argmax(x for j in 1:3)", "compares numbers"),
        ("x_next = norm(x for j in 1:3)", "for stands in a call"),
        ("x_next = sqrt(x for j in 1:3)", "for goes with"),
        ("x_next = sum(x for j in 1:3 for m in 1:3)", "one for"),
        ("x_next = sum(x for n in 1:3)", "cannot be bound"),
        ("x_{k+1} = sum(x_k for k in 1:3)", "counts the updates"),
        ("x_next = sum(x for j in [1, 2])", "Give a range"),
        ("x_next = sum(b(j)*x for j in 1:3)", r"b\[…\]"),
        ("x_next = sum(A[j, :]*x for j in 1:3)", "inner"),
        ("x_next = sum(A[j]*x for j in 1:3)", r"A\[j, :\]"),
        ("for j in 1:3\nj = 2\nend\nx_next = x", "cannot assign"),
        ("for j in 1:3\ny_j = S_j(x)\nend\nx_next = sum(y_j for j in 1:3)", "does not outlast its pass"),
        ("x_next = sum(x for j in 1:3 if j > 1)", "goes first"),
        ("x_next = sum(S_{j+1}(x) for j in 1:3)", r"S\(x, j \+ 1\)"),
        ("for j in x\nend\nx_next = x", "over a range"),
        ("for j in 1:3\nx_next = x", "never closed"),
        ("x_next = T^(1/2)(x)", "whole steps"),
        ("x_next = T^(-1)(x)", "whole steps"),
        ("x_next = mean(R_j(x) for j in 1:3)", "one draw for the whole family"),
    ],
)
def test_what_is_no_family_is_refused(steps, words):
    define = f"{FAMILY}\nT(x) = x/N" + "\nR_j(x) = x + j*rand" * ("R_j" in steps)
    with pytest.raises(InputError, match=words):
        load_sweep(typed(steps, define, problem=PROBLEM, N=[3, 2]))


@ENGINES
@pytest.mark.parametrize(
    "steps",
    [
        "x_next = mean(S(x, j) for j in 1:n)",
        "x_next = S(x, n)",
        "x_next = max(x + j for j in n:7)",
        "x_next = x + 0T^(7 - n)(x)",
    ],
)
def test_an_index_that_leaves_its_family_ends_the_run(steps, engine):
    found = in_memory(typed(steps, f"{FAMILY}\nT(x) = x", 20, problem=PROBLEM), engine)[0]["own"]
    assert (found["iterations"], found["cause_"]) == (8, Cause.INDEX)
