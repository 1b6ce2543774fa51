"""Anderson's history and least squares, as `catalogue/methods/anderson.py` defines them.

The history is a ring, updated in place, with the inner products of its differences of residuals.
The normal equations are solved by Cholesky's method and refined once, which is as accurate as an
SVD while the regularization bounds their condition.
"""

from collections.abc import Callable, Iterator, Sequence

from fixsweep.engine.compiled.assembler import Whole
from fixsweep.engine.compiled.lanes import Cell, Lanes
from fixsweep.engine.compiled.pack import Pack
from fixsweep.language.graphs.graph import OPAQUE, Expr

_TOGETHER = 6  # differences in one pass over the components


def step(pack: Pack, item: Expr) -> None:
    history = _History(pack, item.args[0])
    if item.axis == OPAQUE:
        history.remember(*item.args[1:])
        pack.memory[item] = pack.memory[item.args[0]]
    else:
        history.correct(pack.allocate(item), *item.args[1:])


class _History:
    """The stored differences of one pack of runs.

    It writes the code that adds to them and solves for the correction.
    """

    def __init__(self, pack: Pack, state: Expr) -> None:
        self.pack, self.code, self.size = pack, pack.code, pack.program.recurrence.history
        self.length = pack.program.x.axis or 1
        self.slots = pack.slots(self.length)
        self.count = pack.memory[state]
        self.products = self.count + 1
        self.residuals = self.products + self.size**2
        self.images = self.residuals + self.size * self.slots
        self.zero = Lanes(self.code, self.code.constant(0))

    def at(self, *terms: Whole) -> Lanes:
        return self.zero.new(self.pack.read(self.code.plus(*terms)))

    def put(self, value: Lanes, *terms: Whole) -> None:
        self.pack.write(self.code.plus(*terms), value.text)

    def place(self, age: Whole) -> Whole:
        """In the ring, of the difference that was made this many updates before the present one."""
        code = self.code
        return code.whole(
            "urem",
            code.whole("sub", code.plus("%first", self.pack.step, self.size), age),
            self.size,
        )

    def remember(self, residuals: Expr, images: Expr, forget: Expr, memory: Expr) -> None:
        code, pack = self.code, self.pack
        start = code.times(self.place(0), self.slots)
        with code.counting(self.slots) as j:
            for ring, vector in ((self.residuals, residuals), (self.images, images)):
                self.put(
                    self.zero.new(pack.inside(pack.slot(vector, j), 0, j, self.length)),
                    ring,
                    start,
                    j,
                )
        count = self.at(self.count).unless(code.nonzero(pack.scalar(forget)), 0) + 1
        pack.write(self.count, code.intrinsic("minnum", count.text, pack.scalar(memory)))

    def correct(self, result: int, r: Expr, weights: Expr, regularization: Expr) -> None:
        code, pack, size = self.code, self.pack, self.size
        self.counts, self.factor = pack.reserve(size), pack.reserve(size * size)
        gamma, change, newest = (pack.reserve(size) for _ in range(3))
        latest = self.place(1)
        self._inner_products(
            [
                (pack.memory[r], gamma),
                (code.plus(self.residuals, code.times(latest, self.slots)), newest),
            ],
            weights,
        )
        with code.counting(size) as i:
            for row, column in ((i, latest), (latest, i)):
                self.put(self.at(newest, i), self.products, code.times(row, size), column)
            age = code.whole("urem", code.whole("sub", code.plus(latest, size), i), size)
            counts = self.at(self.count).test("ogt", Lanes.of_whole(code, age))
            self.put(self.zero.unless(counts, 1), self.counts, i)
        damping = self._factorise(self.zero.new(pack.scalar(regularization)))
        self._solve(gamma)
        self._combine(
            self.residuals, gamma, result, lambda j, total: self.at(pack.memory[r], j) - total
        )
        self._inner_products([(result, change)], weights)
        with code.counting(size) as i:
            self.put(self.at(change, i) - damping * self.at(gamma, i), change, i)
        self._solve(change)
        with code.counting(size) as i:
            self.put(self.at(gamma, i) + self.at(change, i), gamma, i)
        self._combine(self.images, gamma, result, lambda _, total: total)

    def _groups(self) -> Iterator[list[Whole]]:
        """The places of the ring, a few at a time; the code for one group is in a loop over all
        that are as large.
        """
        whole = self.size - self.size % _TOGETHER
        if whole:
            with self.code.counting(whole, 0, _TOGETHER) as first:
                yield [self.code.plus(first, offset) for offset in range(_TOGETHER)]
        if whole < self.size:
            yield list(range(whole, self.size))

    def _inner_products(self, pairs: Sequence[tuple[Whole, int]], weights: Expr) -> None:
        """Of each vector with every difference of residuals, into the array that it
        is paired with.
        """
        code, pack = self.code, self.pack
        for group in self._groups():
            sums = [[code.variable(self.zero.text) for _ in group] for _ in pairs]
            with code.counting(self.slots) as j:
                differences = [self.at(self.residuals, code.times(i, self.slots), j) for i in group]
                for (vector, _), totals in zip(pairs, sums, strict=True):
                    term = (
                        self.at(vector, j) * self.at(pack.memory[weights], j)
                        if weights.axis
                        else self.at(vector, j)
                    )
                    inside = pack.inside(term.text, 0, j, self.length)
                    for difference, total in zip(differences, totals, strict=True):
                        code.set(
                            total,
                            code.intrinsic("fmuladd", inside, difference.text, code.get(total)),
                        )
            for (_, target), totals in zip(pairs, sums, strict=True):
                for i, total in zip(group, totals, strict=True):
                    pack.write(code.plus(target, i), pack.total(code.get(total)))

    def _combine(
        self, ring: int, gamma: int, result: int, finish: Callable[[str, Lanes], Lanes]
    ) -> None:
        code = self.code
        with code.counting(self.slots) as j:
            self.put(self.zero, result, j)
        for group in self._groups():
            factors = [self.at(gamma, i) for i in group]
            with code.counting(self.slots) as j:
                total = self.at(result, j)
                for i, factor in zip(group, factors, strict=True):
                    total = factor.multiply_add(self.at(ring, code.times(i, self.slots), j), total)
                self.put(total, result, j)
        with code.counting(self.slots) as j:
            self.put(finish(j, self.at(result, j)), result, j)

    def _counted(self, value: Lanes, *places: Whole) -> Lanes:
        """0 for a difference that a run has forgotten."""
        for place in places:
            value = value.unless(self.at(self.counts, place).test("oeq", 0), 0)
        return value

    def _less_sum(
        self, value: Lanes, stop: Whole, term: Callable[[str], Lanes], start: Whole = 0
    ) -> Lanes:
        rest = Cell(self.code, value)
        with self.code.counting(stop, start) as k:
            rest.value -= term(k)
        return rest.value

    def _entry(self, row: Whole, column: Whole) -> Lanes:
        return self.at(self.factor, self.code.times(row, self.size), column)

    def _factorise(self, regularization: Lanes) -> Lanes:
        """The lower factor, with the inverses of its diagonal.

        Gives what was added to the diagonal.
        """
        code, size = self.code, self.size
        trace = -self._less_sum(
            self.zero,
            size,
            lambda i: self._counted(self.at(self.products, code.times(i, size + 1)), i),
        )
        damping = regularization * trace
        # There is nothing to go by, and γ comes out as 0.
        damping = damping.unless(damping.test("olt", 1e-300), 1)
        with code.counting(size) as i:
            row = code.times(i, size)
            with code.counting(i) as j:
                product = self._counted(self.at(self.products, row, j), i, j)
                rest = self._less_sum(product, j, lambda k: self._entry(i, k) * self._entry(j, k))
                self.put(rest * self._entry(j, j), self.factor, row, j)
            square = self._counted(self.at(self.products, row, i), i) + damping
            rest = self._less_sum(square, i, lambda k: self._entry(i, k) * self._entry(i, k))
            self.put(1 / rest.sqrt(), self.factor, row, i)
        return damping

    def _solve(self, vector: int) -> None:
        code, size = self.code, self.size
        with code.counting(size) as i:
            rest = self._less_sum(
                self._counted(self.at(vector, i), i),
                i,
                lambda k: self._entry(i, k) * self.at(vector, k),
            )
            self.put(rest * self._entry(i, i), vector, i)
        with code.counting(size) as back:
            row = code.whole("sub", size - 1, back)
            rest = self._less_sum(
                self.at(vector, row),
                size,
                lambda k: self._entry(k, row) * self.at(vector, k),
                code.plus(row, 1),
            )
            self.put(rest * self._entry(row, row), vector, row)
