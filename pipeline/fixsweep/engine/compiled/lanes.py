"""Write arithmetic on lanes as Python's own."""

from collections.abc import Sequence
from dataclasses import dataclass

from fixsweep.engine.compiled.assembler import Assembler, Whole


@dataclass(frozen=True)
class Lanes:
    """A value of the IR, with Python's arithmetic."""

    code: Assembler
    text: str

    @classmethod
    def of_whole(cls, code: Assembler, number: Whole) -> "Lanes":
        return cls(code, code.splat(code.value(f"sitofp i64 {number} to double")))

    def as_whole(self) -> str:
        """Of the first lane."""
        return self.code.value(f"fptosi double {self.code.lane(self.text, 0)} to i64")

    def of(self, value: "Operand") -> str:
        return value.text if isinstance(value, Lanes) else self.code.constant(value)

    def new(self, text: str) -> "Lanes":
        return Lanes(self.code, text)

    def __add__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fadd", self.text, self.of(other)))

    def __sub__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fsub", self.text, self.of(other)))

    def __rsub__(self, other: float) -> "Lanes":
        return self.new(self.of(other)) - self

    def __mul__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fmul", self.text, self.of(other)))

    def __truediv__(self, other: "Operand") -> "Lanes":
        return self.new(self.code.arithmetic("fdiv", self.text, self.of(other)))

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.new(self.of(other)) / self

    def __neg__(self) -> "Lanes":
        return self.new(self.code.arithmetic("fneg", self.text))

    def __abs__(self) -> "Lanes":
        return self.new(self.code.intrinsic("fabs", self.text))

    def fma(self, factor: "Operand", term: "Operand") -> "Lanes":
        """self·factor + term, rounded once."""
        return self.new(self.code.intrinsic("fma", self.text, self.of(factor), self.of(term)))

    def multiply_add(self, factor: "Lanes", term: "Lanes") -> "Lanes":
        """As `fma` where the processor has it, and else rounded twice."""
        return self.new(self.code.intrinsic("fmuladd", self.text, factor.text, term.text))

    def sqrt(self) -> "Lanes":
        return self.new(self.code.intrinsic("sqrt", self.text))

    def bits(self, instruction: str, other: "Lanes | int") -> "Lanes":
        return self.new(
            self.code.bitwise(
                instruction, self.text, other.text if isinstance(other, Lanes) else other
            )
        )

    def test(self, relation: str, other: "Operand") -> str:
        return self.code.compare(self.text, relation, self.of(other))

    def unless(self, flags: str, other: "Operand") -> "Lanes":
        return self.new(self.code.select(flags, self.of(other), self.text))

    def series(self, coefficients: Sequence[float]) -> "Lanes":
        """From the constant term up."""
        total = self.new(self.of(coefficients[-1]))
        for coefficient in reversed(coefficients[:-1]):
            total = total.fma(self, coefficient)
        return total

    def paired_series(self, coefficients: Sequence[float]) -> "Lanes":
        """Its odd and its even terms side by side, so that the processor waits half as long."""
        square = self * self
        return square.series(coefficients[1::2]).fma(self, square.series(coefficients[::2]))


Operand = Lanes | float


class Cell:
    """Lanes that a loop or a branch may change."""

    def __init__(self, code: Assembler, first: Operand) -> None:
        self.code = code
        self._variable = code.variable(Lanes(code, "").of(first))

    @property
    def value(self) -> Lanes:
        return Lanes(self.code, self.code.get(self._variable))

    @value.setter
    def value(self, new: Lanes) -> None:
        self.code.set(self._variable, new.text)
