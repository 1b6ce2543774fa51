"""The interpreter for vectors as long as an image, where the time goes in passes over memory."""

from collections.abc import Sequence, Set
from functools import cache
from itertools import zip_longest

import numpy as np

from fixsweep.language.graphs.graph import Expr
from fixsweep.language.graphs.interpreter import Interpreter, Values
from fixsweep.language.graphs.operations import OPERATIONS

_NEUTRAL = {"add": (0, 0), "sub": (None, 0), "mul": (1, 1), "div": (None, 1)}
"""On the left, and on the right."""
_PAIRS = {("mul", "total"), ("square", "total"), ("larger", "smaller")}


@cache
def _keep_freed_memory() -> None:
    """glibc keeps twice its largest freed block, up to 32 MB.

    Else each update would fault its temporaries in anew.
    """
    np.empty(31 << 20, np.uint8)


class InPlaceInterpreter(Interpreter):
    """It skips x + 0 and 1·x, joins some pairs of operations, and writes over a vector that nothing
    will read again.
    """

    passing: frozenset[Expr] = frozenset()
    """Vectors with one reader, which drops them. One that is wanted after all is computed again."""

    def _compute(self, items: Sequence[Expr], values: Values, wanted: Set[Expr]) -> None:
        _keep_freed_memory()
        droppable: set[Expr] = set()
        unshared: set[Expr] = set()  # no other value holds their memory
        for item, following in zip_longest(items, items[1:]):
            if item in values:
                continue
            spent = droppable.intersection(item.args)
            is_passing = item in self.passing and item not in wanted
            if item in self._of_loops:
                super()._compute([item], values, wanted)
            elif (
                is_passing
                and following is not None
                and (both := _joined(item, following, values)) is not None
            ):
                values[following] = both
                unshared.add(following)
                if following in self.passing and following not in wanted:
                    droppable.add(following)
            elif item.op == "total":
                values[item] = _by_run(values[item.args[0]]).sum(axis=1)
            elif (same := _unchanged(item, values)) is not None:
                values[item] = values[same]
                unshared |= {item} if same in spent & unshared else set()
            elif item.axis and isinstance(ufunc := OPERATIONS[item.op].numpy, np.ufunc):
                args = [values[arg] for arg in item.args]
                runs = max(arg.shape[-1] for arg in args)
                spare = (values[arg] for arg in spent & unshared if values[arg].shape[-1] == runs)
                values[item] = ufunc(*args, out=next(spare, None))
                unshared.add(item)
            else:
                super()._compute([item], values, wanted)
                unshared |= {item} if item.op == "routine" and item.value.passes else set()
            droppable |= {item} if is_passing else set()
            for arg in spent:
                values.pop(arg, None)


def _by_run(vector: np.ndarray) -> np.ndarray:
    """Summed along its rows, a run's sum is the same in a batch of any width."""
    return np.ascontiguousarray(vector.T)


def _joined(item: Expr, following: Expr, values: Values) -> np.ndarray | None:
    """The value of `following` in one pass, if the two make an inner product or a clipping."""
    if (
        (item.op, following.op) not in _PAIRS
        or following.args[-1] is not item
        or not item.args[-1].axis
    ):
        return None
    first, last = values[item.args[0]], values[item.args[-1]]
    if following.op == "total":
        return (
            np.vecdot(_by_run(first), _by_run(last))
            if item.args[0].axis
            else first * _by_run(last).sum(axis=1)
        )
    upper = values.get(following.args[0])
    if upper is None or first.ndim > 1 or upper.ndim > 1 or np.isnan(first + upper).any():
        return None
    return np.clip(last, first, upper)


def _unchanged(item: Expr, values: Values) -> Expr | None:
    """The vector that this operation leaves as it is."""
    for place, neutral in enumerate(_NEUTRAL.get(item.op, ()) if item.axis else ()):
        number = item.args[place]
        if not number.axis and values[number].shape == (1,) and values[number][0] == neutral:
            return item.args[1 - place]
    return None
