"""The built-in problems, one a file."""

from fixsweep.catalogue.problems.balls import BallFeasibility
from fixsweep.catalogue.problems.deblur import Deblur
from fixsweep.catalogue.problems.fermat_weber import FermatWeber
from fixsweep.catalogue.problems.lasso import Lasso
from fixsweep.catalogue.problems.problem_library import FOLDER, standard_problem
from fixsweep.catalogue.problems.rotation import Rotation
from fixsweep.catalogue.problems.split_feasibility import SplitFeasibility
from fixsweep.catalogue.problems.split_feasibility_l2 import SplitFeasibilityL2
from fixsweep.catalogue.problems.worst_case import WorstCase
from fixsweep.language.problems.custom import Custom
from fixsweep.language.problems.problem import Problem

_FIRST: tuple[type[Problem], ...] = (
    SplitFeasibilityL2,
    BallFeasibility,
    FermatWeber,
    SplitFeasibility,
    Lasso,
    Rotation,
    Custom,
)
_LIBRARY = map(standard_problem, sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem))
_ALL: tuple[type[Problem], ...] = (*_FIRST, Deblur, *_LIBRARY, WorstCase)
PROBLEMS = {problem.name: problem for problem in _ALL}
KNOWN_PARAMETERS = frozenset(
    name for kind in _FIRST for name, item in kind.parameters.items() if item.sweepable
)
"""Every sweep knows these names.

A further one would change what a released sweep's own entry of that name means.
"""


def built_in_problem(name: str) -> type[Problem] | None:
    return PROBLEMS.get(name.strip().lower().replace("_", "-").replace(" ", "-").replace("–", "-"))
