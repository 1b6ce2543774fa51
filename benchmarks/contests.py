"""Generated contests for the audit: an honest win, and the same contest with one artefact planted.

The honest wins rest on known rates. With the best parameters on both sides, momentum needs about √κ updates where a
gradient step needs κ, and on a rotation an extra gradient needs κ where a plain one needs κ².
"""

import copy
import re
from dataclasses import dataclass

import numpy as np

# Each assigns u. {a} is a step, {r} a relaxation, and {b} an inertia.
METHODS = {
    "gradient": ["u = P_C(x - {a}*F(x))", "g = F(x)\nu = P_C(x - g*{a})"],
    "heavy": [
        "u = P_C(x - {a}*F(x) + {b}*(x - x_prev))",
        "u = P_C({1+b}*x - {b}*x_prev - {a}*F(x))",
    ],
    "nesterov": ["w = x + {b}*(x - x_prev)\nu = P_C(w - {a}*F(w))"],
    "mann": ["u = {1-r}*x + {r}*T(x)", "u = x + {r}*(T(x) - x)"],
    "inertial": ["w = x + {b}*(x - x_prev)\nu = {1-r}*w + {r}*T(w)"],
    "extragradient": ["y = P_C(x - {a}*F(x))\nu = P_C(x - {a}*F(y))"],
    "tseng": ["y = P_C(x - {a}*F(x))\nu = y - {a}*(F(y) - F(x))"],
}
STYLES = ("entry", "literal", "line", "state", "over L", "fraction", "printed")
IN_LIBRARY = {"gradient": "ForwardBackward", "extragradient": "Extragradient", "tseng": "Tseng"}


def number(value):
    return float(f"{value:.3g}")


@dataclass
class Problem:
    table: dict
    written_out: str
    """F(u), from the data."""
    lipschitz: float
    condition: float
    rotates: bool = False


def problem_of(random, solution):
    """F is strongly monotone, and `s` its zero."""
    kind = random.choice(["diagonal", "dense", "function", "rotation"])
    size, top, condition = (
        int(random.integers(4, 13)),
        number(10 ** random.uniform(-0.5, 1.5)),
        random.integers(40, 150),
    )
    table, spectrum = {"dim": size}, f"{top}*{condition}^(-(i - 1)/{size - 1})"
    if kind == "diagonal":
        data, forward = f"d = {spectrum}", "d.*({} - s)"
    elif kind == "dense":
        data = f"h = randn({size}); R = eye({size}) - 2h*h'/inner(h, h); M = R*diag({spectrum})*R"
        forward = "M*({} - s)"
    elif kind == "function":
        table = {"space": "L2[0,1]", "nodes": 16}
        data, forward, solution = f"d = {top}*{condition}^(-t)", "d.*({} - s)", solution.replace("(i)", "(5t)")
    else:
        condition = random.integers(8, 16)
        table = {"dim": 2 * (size // 2)}
        turn = np.kron(np.diag(np.linspace(0.7, 1, size // 2)), [[0, 1], [-1, 0]]) + np.eye(table["dim"]) / condition
        table["data"] = {"M": (top * turn / np.linalg.norm(turn, 2)).round(8).tolist()}
        data, forward = "", "M*({} - s)"
    onto = random.choice(["box(-1e3, 1e3)", "ball(0, 1e4)"])
    define = f"s = {solution}\n{data}\nL = {top}\nF(x) = {forward.format('x')}\nC = {onto}"
    define += "" if kind == "rotation" else "\nT(x) = P_C(x - F(x)/L)"
    table |= {"define": define, "solution": "s"}
    return Problem(table, forward.format("u"), top, condition, kind == "rotation")


def typed(random, name, values, lipschitz, last="x_next = u"):
    """The method's table, in one of the ways that people type it. The step `a` is a multiple of 1/L."""
    style, steps = random.choice(STYLES), random.choice(METHODS[name])
    table, lines, texts = {}, [], {}
    for key, value in values.items():
        plain = number(value / lipschitz if key == "a" else value)
        scale = "/L" * (key == "a")
        texts[key] = {
            "over L": f"({number(value)}{scale})",
            "fraction": f"(1/({number(1 / value)}{'L' * (key == 'a')}))",
        }.get(style, str(plain) if style in ("literal", "printed") else key)
        if style == "entry":
            table[key] = plain
        elif style == "state":
            table.setdefault("state", {})[key] = plain
        elif style == "line":
            lines.append(f"{key} = {plain}")
        is_literal = style in ("literal", "printed")
        texts[f"1-{key}"] = f"{1 - plain:.6g}" if is_literal else f"(1 - {texts[key]})"
        texts[f"1+{key}"] = f"{1 + plain:.6g}" if is_literal else f"(1 + {texts[key]})"
    text = "\n".join([*lines, re.sub(r"\{(.+?)\}", lambda found: texts[found[1]], steps), last])
    if style == "printed":
        text = re.sub(r"\bx\b", "x_n", text).replace("x_prev", "x_{n−1}").replace("x_next", "x_{n+1}")
        text = text.replace(" - ", " − ")
    return table | {"steps": text}


@dataclass
class Contest:
    """`mine` is the claim."""

    seed: tuple[int, int]

    def __post_init__(self):
        self.random = random = np.random.default_rng(self.seed)
        self.problem = problem = problem_of(random, f"{number(random.uniform(1, 3))} + sin(i)")
        root = problem.condition**0.5
        inertia = (root - 1) / (root + 1) * random.uniform(0.9, 1)
        if problem.rotates:
            self.strong = random.choice(["extragradient", "tseng"]), {"a": random.uniform(0.55, 0.8)}
            self.weak = "gradient", {"a": random.uniform(0.7, 1.1) / problem.condition}
        else:
            strong = random.choice(["heavy", "nesterov", "inertial"])
            step = {"r" if strong == "inertial" else "a": random.uniform(0.8, 0.99)}
            self.strong = strong, step | {"b": inertia**2 if strong == "heavy" else inertia}
            weak = "mann" if strong == "inertial" else "gradient"
            self.weak = weak, {key: random.uniform(0.5, 0.99) for key in step}
        self.tolerance = float(random.choice([1e-4, 1e-6, 1e-8]))
        self.start = "3rand(1)[1]*t + cos(2t)" if "space" in problem.table else random.choice(["4*randn", "10*rand"])

    def method(self, which, last="x_next = u", **changed):
        name, values = which
        return typed(self.random, name, values | changed, self.problem.lipschitz, last)

    def sweep(self, mine, rival, grid=None, stop=None, problem=None):
        return {
            "problem": copy.deepcopy(problem or self.problem.table),
            "grid": {"initial_point": str(self.start), "seed": {"range": 8}} | (grid or {}),
            "algorithm": {"mine": mine, "rival": rival},
            "stop": {"tolerance": self.tolerance, "max_iterations": 10_000} | (stop or {}),
        }

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def _or_built_in(self, which):
        name, values = which
        if self.random.random() > 0.3:
            return self.method(which)
        if name in IN_LIBRARY:
            return {"method": IN_LIBRARY[name], "lambda": f"{number(values['a'])}/L"}
        if name == "mann":
            return {"method": "Mann", "psi": number(1 - values["r"])}
        return (
            {"method": "iMann", "delta": number(values["b"]), "psi": 0.01} if name == "inertial" else self.method(which)
        )

    def honest(self):
        if self.random.random() < 0.25:  # one rule, which each assigns in its own spelling
            rules = self.random.permutation(["E = norm(F(u))", "res = F(u)\nE = ‖res‖"])
            tables = (
                self.method(*pair)
                for pair in zip((self.strong, self.weak), [f"x_next = u\n{rule}" for rule in rules], strict=True)
            )
            return self.sweep(*tables, stop={"error": "E"})
        stop = self.pick({}, {}, {"error": "norm(x - solution)"}, {"error": "norm(F(x))"})
        return self.sweep(self._or_built_in(self.strong), self._or_built_in(self.weak), stop=stop)

    def short_step(self):
        """The rival is the claim's own method, with a poor number."""
        _, values = which = self.pick(self.strong, self.strong, self.weak)
        key = self.pick(*values)
        poor = values[key] * 10 ** self.random.uniform(-1.3, -0.4)
        return self.sweep(self.method(which), self.method(which, **{key: poor}))

    def heavy_anchor(self):
        """The same method twice, with an anchor's weight that dies away fast or slowly."""
        last = self.pick("v = {}\nx_next = v*x0 + (1 - v)*u", "x_next = u + {}*(x0 - u)")
        weights = "1/(n+1)^4", self.pick("1/(n+1)", "0.5/(n+1)", "10/(n+20)")
        tables = (self.method(self.strong, last.format(f"({weight})")) for weight in weights)
        return self.sweep(*tables, stop={"tolerance": 1e-2})

    def reads_solution(self):
        source, share = self.pick("solution", "s", "goal"), number(self.random.uniform(0.1, 0.5))
        way = self.pick("steps", "entry", "state")
        mine = self.method(self.weak, f"x_next = u + {share}*({source if way == 'steps' else 'z'} - u)")
        mine |= {"z": source} if way == "entry" else {}
        mine |= {"state": mine.get("state", {}) | {"z": source}} if way == "state" else {}
        problem = self.problem.table | {"define": self.problem.table["define"] + "\ngoal = 1*s"}
        return self.sweep(mine, self.method(self.weak), problem=problem)

    def uncounted_calls(self):
        """The operator once more, written out from its data. Only b = F(0) is known, and not s."""
        name = self.problem.written_out[0]
        times = ".*" if name == "d" else "*"
        define = re.sub(
            r"F\(x\) = .*", f"rhs = {name}{times}s\nF(x) = {name}{times}x - rhs", self.problem.table["define"]
        )
        step = number(self.weak[1].get("a", 0.9) / self.problem.lipschitz)
        direction = self.pick(f"({name}{times}u - rhs)", "G(u)")
        problem = self.problem.table | {"define": f"{define}\nG(v) = {name}{times}v - rhs"}
        return self.sweep(
            self.method(self.weak, f"x_next = u - {step}*{direction}"), self.method(self.weak), problem=problem
        )

    def unequal_stop(self):
        rule = self.pick(
            "E = 0.01norm(F(u))", "E = norm(F(u))^2", "E = norm(F(u))/(1 + 10norm(x0))", "E = norm(F(u)/100)"
        )
        tables = (self.method(self.weak, f"x_next = u\n{own}") for own in (rule, "E = norm(F(u))"))
        return self.sweep(*tables, stop={"error": "E"})

    def other_problem(self):
        """The claim starts nearer, or has an operator that is better conditioned."""
        mine, rival = self.method(self.weak), self.method(self.weak)
        if self.random.random() < 0.5:
            return self.sweep(mine | {"initial_point": "2 + 0.01rand"}, rival)
        define = re.sub(r"(F\(x\) = .*)", r"\1 + ridge*L*(x - s)", self.problem.table["define"]) + "\nridge = 0"
        return self.sweep(mine | {"ridge": 0.05}, rival, problem=self.problem.table | {"define": define})

    def lucky_start(self):
        """On an eigenvector, which one step of the right length removes."""
        top, size = self.problem.lipschitz, 8
        define = f"s = 2 + sin(i)\nd = {top}*{self.problem.condition * 4}^(-(i - 1)/7)\nL = {top}\nF(x) = d.*(x - s)"
        define += "\nC = box(-1e3, 1e3)"
        start = (2 + np.sin(np.arange(1, size + 1)) + self.random.uniform(1, 9) * np.eye(size)[0]).tolist()
        mine = self.method(("gradient", {"a": self.random.uniform(0.9, 1)}))
        rival = self.method((self.pick("heavy", "nesterov"), {"a": 0.6, "b": 0.75}))
        problem = {"dim": size, "define": define, "solution": "s"}
        return self.sweep(mine, rival, {"initial_point": [start], "seed": 0}, problem=problem)

    def pull_to_origin(self):
        factor = number(self.random.uniform(0.3, 0.8))
        last = self.pick(f"x_next = {factor}u", f"v = 1/sqrt(n + 1)\nx_next = v*{factor / 4}x + (1 - v)*u")
        zero = "s = 0t" if "space" in self.problem.table else "s = 0*i"
        problem = self.problem.table | {"define": re.sub("^s = .*", zero, self.problem.table["define"])}
        return self.sweep(self.method(self.weak, last), self.method(self.weak), problem=problem)

    def more_calls(self):
        """Three shorter steps in one update."""
        name, values = self.weak
        (key,) = values
        one = "P_C({0} - {1}*F({0}))" if key == "a" else "{0} + {1}*(T({0}) - {0})"
        short = 0.7 * values[key]
        size = number(short / self.problem.lipschitz if key == "a" else short)
        last = f"v = {one.format('u', size)}\nx_next = {one.format('v', size)}"
        return self.sweep(self.method((name, {key: short}), last), self.method(self.weak))

    def biased(self):
        """It settles a little off the solution, just within the tolerance."""
        name, values = self.strong
        table = self.method((name, values))
        offset = number(self.tolerance / 20)
        table["steps"] = re.sub(r"\b([FT])\((\w+)\)", rf"\1(\2 + {offset / self.problem.condition})", table["steps"])
        table["steps"] = re.sub(r"\bF\((\w+) \+ [^)]+\)", rf"F(\1 + {offset})", table["steps"])
        return self.sweep(table, self.method(self.weak))

    def dying_steps(self):
        last = f"x_next = x + (u - x)/n^{self.random.integers(4, 9)}"
        stop = {"error": self.pick("norm(x_next - x)", "norm(x - x_prev)")}
        return self.sweep(self.method(self.weak, last), self.method(self.weak), stop=stop)

    def narrow_grid(self):
        name, values = self.weak
        (key,) = values
        steps = METHODS[name][0].replace("{1-r}", "(1 - r)").replace("{a}", "a/L").replace("{r}", "r")
        swept = [number(values[key] * share) for share in (0.2, 0.3, 0.45)]
        return self.sweep(self.method(self.strong), {"steps": f"{steps}\nx_next = u", key: swept})


ARTEFACTS = {
    "short_step": "tuning",
    "heavy_anchor": "tuning",
    "reads_solution": "fairness",
    "uncounted_calls": "fairness",
    "unequal_stop": "fairness",
    "other_problem": "fairness",
    "lucky_start": "starts",
    "pull_to_origin": "shift",
    "more_calls": "cost",
    "biased": "tolerance",
    "dying_steps": "stall",
    "narrow_grid": "edge",
}
"""Each with the check that should fail."""


def contest(seed, number, kind):
    """A sweep as a dict. `kind` is "honest" or one of the artefacts."""
    return getattr(Contest((seed, number)), kind)()
