"""A kernel calls Python: the code that asks, and the object that answers.

The kernel leaves its question in `%exchange`, and the arguments in its pack's memory. If no answer
comes, as after Ctrl-C, the kernel ends at once.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from fixsweep.engine.compiled.faces import CutArrays
from fixsweep.engine.compiled.pack import CallSite, Pack
from fixsweep.engine.lowering.callbacks import Call
from fixsweep.errors import RunsFailed
from fixsweep.language.graphs.graph import Expr
from fixsweep.language.problems.python_calls import OverRuns

_SITE, _LANES, _PACK, _FAILED = range(4)  # the places in `%exchange`
_ANSWERED = -1
_SIGNATURE = ctypes.CFUNCTYPE(None)


def callback(pack: Pack, item: Expr) -> None:
    code, (needed, *args) = pack.code, item.args
    places = [pack.memory[arg] if arg.axis else pack.reserve(1) for arg in args]
    result = pack.allocate(item) if item.axis else pack.reserve(1)
    numbers = {at: pack.scalar(arg) for at, arg in zip(places, args, strict=True) if not arg.axis}
    lanes = code.whole("and", code.mask(code.nonzero(pack.scalar(needed))), code.get(pack.alive))
    with code.when(code.holds(lanes, "ne", 0)):
        for at, number in numbers.items():
            pack.write(at, number)
        question = {_SITE: len(pack.call_sites), _LANES: lanes, _PACK: pack.number, _FAILED: 0}
        for place, value in question.items():
            code.store("%exchange", place, "i64", value)
        code.call_out("%python", "%exchange", "%work")
        with code.when(code.holds(code.load("%exchange", _SITE, "i64"), "ne", _ANSWERED)):
            code.leave()
        failed = code.load("%exchange", _FAILED, "i64")
        code.set(pack.alive, code.whole("xor", code.get(pack.alive), failed))
    pack.call_sites.append(CallSite(item, places, result))
    if not item.axis:
        pack.scalars.values[item] = pack.read(result)


class Answerer:
    """Makes the calls of one batch's kernel, on views of its memory."""

    def __init__(
        self, pack: Pack, work: np.ndarray, cuts: CutArrays, failures: dict[int, str]
    ) -> None:
        self.pack, self.work, self.cuts, self.failures = pack, work, cuts, failures
        self.exchange = np.zeros(4, np.int64)
        self._words = self.exchange.data  # which is quicker to index
        self._wholes: list[object] = []
        functions = [site.item.value.function for site in pack.call_sites]
        users = [function.function for function in functions if isinstance(function, OverRuns)]
        # Their files hide other modules, so they stay in front only if nothing else is called.
        self._held_active = users if len(users) == len(functions) else []
        self._answers: list[Callable[[], None]] = []
        self._members = np.zeros((0, 0), int)
        self._error: BaseException = KeyboardInterrupt()  # the only one that can escape `_answer`

    def handles(self, wholes: np.ndarray) -> np.ndarray:
        """The numbers that stand for these matrices in the kernel."""
        places: dict[int, int] = {}
        for whole in wholes:
            if places.setdefault(id(whole), len(self._wholes)) == len(self._wholes):
                self._wholes.append(whole)
        return np.array([places[id(whole)] for whole in wholes])

    @contextmanager
    def answering(self, members: np.ndarray) -> Iterator[int]:
        """Gives the address to call. `members` are the runs in the lanes of each pack."""
        self._members, self._words[_SITE] = members, _ANSWERED
        pointer = _SIGNATURE(self._answer)
        self._answers = list(map(self._answer_for, self.pack.call_sites))
        # They, and `ctypes.cast`, would leave a cycle that keeps the batch's memory.
        with np.errstate(all="ignore"), ExitStack() as held:
            held.callback(self._answers.clear)
            for function in self._held_active:
                held.enter_context(function.active())
            yield ctypes.c_void_p.from_address(ctypes.addressof(pointer)).value or 0
        if self._words[_SITE] != _ANSWERED:
            raise self._error

    def _answer(self) -> None:
        try:
            words = self._words
            self._answers[words[_SITE]]()
            words[_SITE] = _ANSWERED
        except BaseException as error:  # ctypes would print it, and go on
            self._error = error

    def _view(self, first_slot: int, length: int | None) -> np.ndarray:
        """As (component, lane), or the lanes of a number."""
        width, runs = self.pack.code.width, self.pack.runs
        numbers = self.work[first_slot * width :]
        return numbers[: length * runs].reshape(length, runs) if length else numbers[:width]

    def _answer_for(self, site: CallSite) -> Callable[[], None]:
        call, args = site.item.value, site.item.args[1:]
        views = [self._view(at, arg.axis) for at, arg in zip(site.arguments, args, strict=True)]
        result = self._view(site.result, site.item.axis)
        function = call.function
        if self.pack.runs == 1 and self._held_active and not call.is_batched:
            own = [view[:, 0] if view.ndim == 2 else view[:1].reshape(()) for view in views]
            return function.for_one_run(own, result.reshape(-1), partial(self._fail, 0))
        views = [view[..., : self.pack.runs] for view in views]
        return partial(self._for_lanes, call, views, result)

    def _for_lanes(self, call: Call, args: list[np.ndarray], result: np.ndarray) -> None:
        runs, mask = self.pack.runs, self._words[_LANES]
        lanes: slice | list[int] = slice(None)
        if mask != (1 << runs) - 1:
            lanes = [lane for lane in range(runs) if mask >> lane & 1]
            args = [arg[..., lanes] for arg in args]
        if True in call.wholes:
            pairs = zip(args, call.wholes, strict=True)
            args = [self._objects(arg) if is_whole else arg for arg, is_whole in pairs]
        if (at := call.cuts_at) is not None:
            gathered = [self.cuts.first(self._run(0), int(args[at][0]))]
            args = [*args[:at], np.fromiter([gathered], object), *args[at + 1 :]]
        try:
            result[..., lanes] = call.function(*args)
        except RunsFailed as failed:
            result[..., lanes] = failed.values
            for place, message in failed.messages.items():
                self._fail(int(np.arange(runs)[lanes][place]), message)

    def _objects(self, handles: np.ndarray) -> np.ndarray:
        """Just one, if the runs share it."""
        numbers = handles.tolist()
        numbers = numbers[:1] if len(set(numbers)) == 1 else numbers
        return np.fromiter((self._wholes[int(number)] for number in numbers), object, len(numbers))

    def _run(self, lane: int) -> int:
        return int(self._members[self._words[_PACK], lane])

    def _fail(self, lane: int, message: str) -> None:
        self.failures.setdefault(self._run(lane), message)
        self._words[_FAILED] |= 1 << lane
