"""The built-in problems, one a file."""

from fixsweep.problems.balls import BallFeasibility
from fixsweep.problems.custom import Custom
from fixsweep.problems.fermat_weber import FermatWeber
from fixsweep.problems.lasso import Lasso
from fixsweep.problems.problem import Problem
from fixsweep.problems.rotation import Rotation
from fixsweep.problems.split_feasibility import SplitFeasibility
from fixsweep.problems.split_feasibility_l2 import SplitFeasibilityL2

_ALL: tuple[type[Problem], ...] = (
    SplitFeasibilityL2,
    BallFeasibility,
    FermatWeber,
    SplitFeasibility,
    Lasso,
    Rotation,
    Custom,
)
PROBLEMS = {problem.name: problem for problem in _ALL}
