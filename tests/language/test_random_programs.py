"""Seeded programs with loops, branches and vectors of several lengths, beside the same programs in plain Python."""

import random
from collections import Counter

import numpy as np
import pytest
from typed import run

A = np.array([[1, -2, 0.5, 1], [0, 1, 1, -1], [2, 0, -1, 0.5]]) / 3
DEFINE = "F(v) = sin(v) + 0.1flip(v)\nC = ball(0.1, 1)\nG(v) = A'*tanh(A*F(v))"
LENGTHS = {4: ["a", "b"], 3: ["c", "d"], 7: ["g"], 0: ["p", "q"]}
UPDATES = 4

# Each form is (typed, Python). {4}, {3}, {7} and {0} are values of those lengths, and {K} is a number of its own.
FORMS = {
    4: [
        ("{4} - 0.5*{4}", "{4} - 0.5*{4}"),
        ("{0}*{4}", "{0}*{4}"),
        ("A'*{3}", "A.T @ {3}"),
        ("[{3}, {0}]", "np.append({3}, {0})"),
        ("{7}[2:end-2]", "{7}[1:-2]"),
        ("cumsum({4})/3", "np.cumsum({4})/3"),
        ("F({4} + {K})", "F({4} + {K})"),
        ("(F({4} + {K}) if {0} > 0.1234 else {4})", "(F({4} + {K}) if {0} > 0.1234 else {4})"),
        ("G({4} + {K})", "G({4} + {K})"),
        ("F(x + {J}) - 0.5F(x + {J})", "F(x + {J}) - 0.5*F(x + {J})"),
        ("P_C({4} + {K})", "P_C({4} + {K})"),
        ("mean(F({4} + {K} + j/7) for j in 1:3)", "sum(F({4} + {K} + j/7) for j in (1, 2, 3))/3"),
        ("argmin(norm(u - {4})^2 + norm(u)^2 for u in box(-0.1, 1))", "np.clip({4}/2, -0.1, 1)"),
        ("A[mod(n, 3) + 1, :]*{0}", "A[n % 3]*{0}"),
        ("soft({4}, 0.2)", "np.sign({4})*np.maximum(abs({4}) - 0.2, 0)"),
    ],
    3: [
        ("A*{4}", "A @ {4}"),
        ("{7}[end:-3:1]", "{7}[::-3]"),
        ("clip({3} + {0}, -1, 1)", "np.clip({3} + {0}, -1, 1)"),
        ("asinh(diff({4}))", "np.arcsinh(np.diff({4}))"),
        ("atan({3}*{3})", "np.arctan({3}*{3})"),
    ],
    7: [("[{3}, {4}]", "np.concatenate([{3}, {4}])"), ("flip({7})*{0} + 0.1", "{7}[::-1]*{0} + 0.1")],
    0: [
        ("sin(norm({4}))", "np.sin(np.linalg.norm({4}))"),
        ("cos(inner({3}, {3}) + n)", "np.cos({3} @ {3} + n)"),
        ("tanh(sum({7}))", "np.tanh({7}.sum())"),
        ("tanh(prod({3}) + mean({7}))", "np.tanh({3}.prod() + {7}.mean())"),
        ("cos(norm({4}, 1.5))", "np.cos(np.linalg.norm({4}, 1.5))"),
        ("½|{0}| + (0.1 < n/3 <= 1)", "abs({0})/2 + (0.1 < n/3 <= 1)"),
        ("{4}[2]*0.9", "{4}[1]*0.9"),
        ("sin(max({7}))", "np.sin({7}.max())"),
        ("sin(argmax({7}[j] + j/99 for j in 2:7))", "np.sin(np.argmax({7}[1:] + np.arange(2, 8)/99) + 2)"),
        ("integral(cos(s*{0}), s, 0, 1)", "np.sinc({0}/np.pi)"),
        ("{0}/(1 + n)", "{0}/(1 + n)"),
    ],
}


class Writer:
    def __init__(self, seed):
        self.draw, self.typed, self.python = random.Random(seed), [], []
        self.numbers, self.counters = iter(range(1, 999)), []

    def line(self, depth, typed, python):
        self.typed += ["  " * depth + typed] if typed else []
        self.python += ["  " * depth + python] if python else []

    def formula(self, length):
        names = {str(size): self.draw.choice(options + ["x"] * (size == 4)) for size, options in LENGTHS.items()}
        own = f"{next(self.numbers) / 997:.5f}"  # so that calls at two places, or in two passes, are never equal
        names |= {
            "J": own,
            "K": " + ".join([own, *(f"{(2, 3, 5)[k] ** 0.5 / 50}*{name}" for k, name in enumerate(self.counters))]),
        }
        forms = self.draw.choice(FORMS[length])
        for key, name in names.items():
            forms = [form.replace(f"{{{key}}}", name) for form in forms]
        return forms

    def condition(self):
        (left, python_left), (right, python_right) = self.formula(0), self.formula(0)
        if self.draw.random() < 0.5:
            return f"{left} > 0.0123", f"{python_left} > 0.0123"
        (call, python_call), word = self.formula(4), self.draw.choice(["and", "or"])
        return (
            f"not {right} < 0.0123 {word} sum({call}) > 0.0123",
            f"not {python_right} < 0.0123 {word} sum({python_call}) > 0.0123",
        )

    def block(self, depth, count):
        for _ in range(count):
            kinds = [self.assignment] * 4 + [self.branch, self.while_loop, self.repeat_loop, self.for_loop] * (
                depth < 3
            )
            self.draw.choice(kinds)(depth)

    def assignment(self, depth):
        length = self.draw.choice([4, 4, 4, 3, 7, 0, 0])
        name, forms = self.draw.choice(LENGTHS[length]), self.formula(length)
        self.line(depth, *(f"{name} = 0.5*{name} + 0.5*({form})" for form in forms))

    def branch(self, depth):
        for typed, python in [("if", "if"), ("elseif", "elif")][: self.draw.randint(1, 2)]:
            condition, python_condition = self.condition()
            self.line(depth, f"{typed} {condition}", f"{python} {python_condition}:")
            self.block(depth + 1, 2)
        if self.draw.random() < 0.5:
            self.line(depth, "else", "else:")
            self.block(depth + 1, 1)
        self.line(depth, "end", "")

    def loop(self, depth, opening, closing):
        self.counters.append(counter := f"k{next(self.numbers)}")
        self.line(depth, f"{counter} = 0", f"{counter} = 0")
        going = [f"{counter} < 3 and ({form})" for form in self.condition()]
        self.line(depth, *(text.format(form) for text, form in zip(opening, going, strict=True)))
        self.line(depth + 1, *[f"{counter} = {counter} + 1"] * 2)
        self.block(depth + 1, 2)
        self.line(depth, closing[0].format(going[0]), "")
        self.line(depth + 1, "", closing[1].format(going[1]))
        self.counters.pop()

    def for_loop(self, depth):
        self.counters.append(index := f"k{next(self.numbers)}")
        self.line(depth, f"for {index} in 2:n", f"for {index} in range(2, n + 1):")
        self.block(depth + 1, 2)
        self.line(depth, "end", "")
        self.counters.pop()

    def while_loop(self, depth):
        self.loop(depth, ("while {}", "while {}:"), ("end", ""))

    def repeat_loop(self, depth):
        self.loop(depth, ("repeat", "while True:"), ("until not ({})", "if not ({}): break"))


def program(seed):
    writer = Writer(seed)
    writer.line(
        0,
        "a = x - 0.3x_prev; d = x[2:4]; g = [c, b]; q = x[1]",
        "a = x - 0.3*x_prev; d = x[1:]; g = np.append(c, b); q = x[0]",
    )
    writer.block(0, 7)
    writer.line(
        0,
        "x_next = sin(a + b + A'*(c + d) + g[3:6] + p + q)",
        "x_next = np.sin(a + b + A.T @ (c + d) + g[2:6] + p + q)",
    )
    return "\n".join(writer.typed), "\n".join(writer.python)


def plain_run(python, x):
    calls, made = Counter(), set()

    def counted(name, function):
        def call(v):
            calls[name] += (name, v.tobytes()) not in made
            made.add((name, v.tobytes()))
            return function(v)

        return call

    F = counted("F", lambda v: np.sin(v) + 0.1 * v[::-1])
    names = {"np": np, "A": A, "F": F, "G": counted("G", lambda v: A.T @ np.tanh(A @ F(v)))}
    names["P_C"] = counted("P_C", lambda v: 0.1 + (v - 0.1) / max(1, np.linalg.norm(v - 0.1)))
    names |= {"x": x, "x_prev": x, "b": np.cos(x), "c": np.array([0.1, -0.2, 0.3]), "p": 0.4}
    for n in range(1, UPDATES + 1):
        made.clear()
        exec(python, names := names | {"n": n})
        names |= {"x": names["x_next"], "x_prev": names["x"]}
    return names["x"], calls


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*never changes")
@pytest.mark.parametrize("seed", range(8))
def test_both_engines_equal_plain_python(seed):
    steps, python = program(seed)
    starts = np.random.default_rng(seed).normal(size=(11, 4))
    expected, calls = zip(*(plain_run(python, start) for start in starts), strict=True)
    state, problem = {"b": "cos(x)", "c": [0.1, -0.2, 0.3], "p": 0.4}, {"dim": 4, "data": {"A": A}}
    for engine in ("numpy", "compiled"):
        ds = run(steps, DEFINE, UPDATES, state, problem=problem, initial_point=starts.tolist(), engine=engine)
        np.testing.assert_allclose(ds.x_final, expected, rtol=1e-9, atol=1e-11, err_msg=steps)
        for name in ("F", "G", "P_C"):
            found = ds[f"calls_{name}"].values.tolist() if f"calls_{name}" in ds else [0] * len(starts)
            assert found == [count[name] for count in calls], steps
