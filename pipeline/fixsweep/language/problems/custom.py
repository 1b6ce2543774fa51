"""The user's own operator, as Python functions."""

import inspect
from typing import Any, ClassVar

from fixsweep.errors import InputError
from fixsweep.language.graphs.graph import Expr, N, PythonStep, fill
from fixsweep.language.problems import problem
from fixsweep.language.problems.problem import COMPONENT, Parameter, Problem, Settings
from fixsweep.language.problems.python_calls import OverRuns, UserFunction, keywords, number_type
from fixsweep.language.syntax.names import ascii_name


class Custom(Problem):
    """Your own operator; its functions' other arguments are parameters too"""

    name = "custom"
    parameters: ClassVar = {
        "operator": Parameter("fixed", None, "'ops.py:T', a NumPy function of one vector"),
        "dim": problem.count(None, "components"),
        "batched": Parameter(
            "fixed", False, "true if operator and error take an array of shape (runs, dim)"
        ),
        "error": Parameter("fixed", None, "'ops.py:error', a function of one vector"),
        "solution": Parameter(
            "vector", None, "the known solution, or 'ops.py:solution', a function of the parameters"
        ),
        "files": Parameter("fixed", None, "modules and data files that the code needs"),
        "shift": problem.SHIFT,
    }

    def __init__(
        self,
        operator: UserFunction,
        dim: int | None,
        batched: bool,
        error: Any,
        solution: Any,
        **fixed: Any,
    ) -> None:
        if dim is None:
            raise InputError("dim: it is missing. Give the number of components, as in dim = 10.")
        self.sizes = {COMPONENT: dim}
        self.functions = {"operator": operator, "error": error, "solution": solution}
        self.batched, self.fixed = batched, fixed
        self.set_solution(None if hasattr(solution, "load") else solution)

    def step(self, role: str, x: Expr, settings: Settings) -> Expr:
        function, takes_point = self.functions[role], role != "solution"
        accepted = keywords(function.load(), takes_point)
        if takes_point and accepted.get("n") is inspect.Parameter.empty and "n" not in self.fixed:
            settings = {"n": N, **settings}
        swept = {
            name: number_type(default)
            for name, default in accepted.items()
            if ascii_name(name) in settings
        }
        available = {"dim": self.dim, **self.fixed}
        fixed = tuple(
            (name, value)
            for name, value in available.items()
            if name in accepted and name not in swept
        )
        shape = () if role == "error" else (self.dim,)
        over_runs = OverRuns(
            function, takes_point, shape, self.batched and takes_point, (*swept.items(),), fixed
        )
        return PythonStep(over_runs).on(
            x, *(settings[ascii_name(name)] for name in swept), axis=x.axis if shape else None
        )

    def operator(self, x: Expr, settings: Settings) -> Expr:
        return self.step("operator", x, settings)

    def solution(self, settings: Settings) -> Expr | None:
        if hasattr(self.functions["solution"], "load"):
            return self.step("solution", fill(0, self.dim), settings)
        return super().solution(settings)

    def error(self, x: Expr, solution: Expr | None, settings: Settings) -> Expr | None:
        return (
            self.step("error", x, settings)
            if self.functions["error"]
            else super().error(x, solution, settings)
        )

    def numbered(self) -> set[str]:
        """`n`, if the operator has such an argument."""
        return {"n"} & keywords(self.functions["operator"].load(), 1).keys()
