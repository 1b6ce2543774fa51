"""Write one function of LLVM IR: whole numbers, lanes of float64, memory, loops and branches.

A value is its text in the IR. Lanes are LLVM vectors, so vectorisation does not hang on the
optimiser's mood, and a run gets the same arithmetic in every lane. Indices are not checked.
"""

import copy
import math
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import count

Whole = str | int


@dataclass(frozen=True)
class Variable:
    """A value that a loop or a branch may change. LLVM keeps it in a register."""

    address: str
    type: str


class Assembler:
    """The lines of a function under construction.

    `KernelSource` and the packs add to them, and get names of values back.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self._names = count()
        self._variables: list[str] = []
        self._lines: list[str] = []
        self._declared: dict[str, str] = {}

    @property
    def lanes(self) -> str:
        return f"<{self.width} x double>"

    @property
    def flags(self) -> str:
        return f"<{self.width} x i1>"

    @property
    def words(self) -> str:
        return f"<{self.width} x i64>"

    def narrowed(self, width: int) -> "Assembler":
        """It writes into the same function, with fewer lanes."""
        narrow = copy.copy(self)
        narrow.width = width
        return narrow

    def function(self, name: str, arguments: Mapping[str, str]) -> str:
        """The finished module. No two of the pointers may overlap."""
        listed = ", ".join(
            f"{kind}{' noalias' * (kind == 'ptr')} %{argument}"
            for argument, kind in arguments.items()
        )
        header = f'define void @{name}({listed}) nounwind "no-builtins" {{'
        return "\n".join(
            [*self._declared.values(), header, *self._variables, *self._lines, "ret void", "}", ""]
        )

    def value(self, instruction: str) -> str:
        name = f"%v{next(self._names)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def call(self, name: str, kind: str, *args: str) -> str:
        """Of a pure function whose arguments and result have one type."""
        self._declared[name] = (
            f"declare {kind} @{name}({', '.join([kind] * len(args))}) nounwind memory(none) "
            "willreturn"
        )
        return self.value(f"call {kind} @{name}({', '.join(f'{kind} {arg}' for arg in args)})")

    def call_out(self, address: str, *arrays: str) -> None:
        """Of a function that may change these arrays."""
        function = self.value(f"inttoptr i64 {address} to ptr")
        self._lines.append(f"call void {function}({', '.join(f'ptr {it}' for it in arrays)})")

    def variable(self, first: Whole, kind: str | None = None) -> Variable:
        made = Variable(f"%s{next(self._names)}", kind or self.lanes)
        self._variables.append(f"{made.address} = alloca {made.type}")
        self.set(made, first)
        return made

    def get(self, variable: Variable) -> str:
        return self.value(f"load {variable.type}, ptr {variable.address}")

    def set(self, variable: Variable, value: Whole) -> None:
        self._lines.append(f"store {variable.type} {value}, ptr {variable.address}")

    # Whole numbers

    def whole(self, operation: str, *terms: Whole) -> Whole:
        return reduce(lambda a, b: self.value(f"{operation} i64 {a}, {b}"), terms)

    def plus(self, *terms: Whole) -> Whole:
        known = sum(term for term in terms if isinstance(term, int))
        unknown = [term for term in terms if isinstance(term, str)]
        return self.whole("add nsw", *unknown, *[known] * bool(known)) if unknown else known

    def times(self, *factors: Whole) -> Whole:
        known = math.prod(factor for factor in factors if isinstance(factor, int))
        unknown = [factor for factor in factors if isinstance(factor, str)]
        return (
            self.whole("mul nsw", *unknown, *[known] * (known != 1)) if unknown and known else known
        )

    def least(self, a: Whole, b: Whole) -> str:
        return self.value(f"select i1 {self.holds(a, 'slt', b)}, i64 {a}, i64 {b}")

    def holds(self, a: Whole, relation: str, b: Whole) -> str:
        return self.value(f"icmp {relation} i64 {a}, {b}")

    # Lanes

    def constant(self, number: float) -> str:
        bits = struct.pack(">d", number).hex()
        return f"splat (double 0x{bits})"

    def lane_numbers(self) -> str:
        return f"<{', '.join(f'double {lane}.0' for lane in range(self.width))}>"

    def assembled(self, numbers: list[str]) -> str:
        vector = "poison"
        for lane, number in enumerate(numbers):
            vector = self.value(f"insertelement {self.lanes} {vector}, double {number}, i32 {lane}")
        return vector

    def splat(self, number: str) -> str:
        first = self.assembled([number])
        return self.value(
            f"shufflevector {self.lanes} {first}, {self.lanes} poison, <{self.width} x i32> "
            "zeroinitializer"
        )

    def lane(self, vector: str, lane: Whole) -> str:
        return self.value(f"extractelement {self.lanes} {vector}, i64 {lane}")

    def arithmetic(self, instruction: str, *args: str) -> str:
        """Without fast-math flags: each rounds as NumPy's does, so a·b − a·b is 0,
        and a NaN stays one.
        """
        return self.value(f"{instruction} {self.lanes} {', '.join(args)}")

    def intrinsic(self, name: str, *args: str) -> str:
        return self.call(f"llvm.{name}.v{self.width}f64", self.lanes, *args)

    def each_lane(self, name: str, *args: str) -> str:
        """A function of the C library."""
        held = [self.variable(arg) for arg in args]
        with self.counting(self.width) as lane:
            number = self.call(
                name, "double", *(self.load(item.address, lane, "double") for item in held)
            )
            self.store(held[0].address, lane, "double", number)
        return self.get(held[0])

    def compare(self, a: str, relation: str, b: str) -> str:
        return self.arithmetic(f"fcmp {relation}", a, b)

    def nonzero(self, vector: str) -> str:
        return self.compare(vector, "une", self.constant(0))

    def select(self, flags: str, chosen: str, otherwise: str) -> str:
        return self.value(
            f"select {self.flags} {flags}, {self.lanes} {chosen}, {self.lanes} {otherwise}"
        )

    def logic(self, instruction: str, *flags: str) -> str:
        return reduce(lambda a, b: self.value(f"{instruction} {self.flags} {a}, {b}"), flags)

    def bitwise(self, instruction: str, vector: str, other: str | int) -> str:
        """On the bits of each lane, as a whole number."""
        a = self.value(f"bitcast {self.lanes} {vector} to {self.words}")
        if isinstance(other, int):
            b = f"splat (i64 {other})"
        else:
            b = self.value(f"bitcast {self.lanes} {other} to {self.words}")
        return self.value(
            f"bitcast {self.words} {self.value(f'{instruction} {self.words} {a}, {b}')} to "
            f"{self.lanes}"
        )

    def across(self, vector: str, combine: Callable[[str, str], str]) -> str:
        """All the lanes combined, in every lane."""
        for step in (1 << power for power in range(self.width.bit_length() - 1)):
            order = (
                f"<{self.width} x i32> "
                f"<{', '.join(f'i32 {lane ^ step}' for lane in range(self.width))}>"
            )
            vector = combine(
                vector,
                self.value(f"shufflevector {self.lanes} {vector}, {self.lanes} poison, {order}"),
            )
        return self.splat(self.lane(vector, 0))

    def any(self, flags: str) -> str:
        return self.holds(self.mask(flags), "ne", 0)

    def mask(self, flags: str) -> str:
        """A whole number with bit k set if lane k's flag is."""
        return self.value(
            f"zext i{self.width} {self.value(f'bitcast {self.flags} {flags} to i{self.width}')} "
            "to i64"
        )

    # Memory

    def address(self, array: str, index: Whole, kind: str) -> str:
        return self.value(f"getelementptr inbounds {kind}, ptr {array}, i64 {index}")

    def load(self, array: str, index: Whole, kind: str) -> str:
        alignment = 4 if kind == "i32" else 8
        return self.value(f"load {kind}, ptr {self.address(array, index, kind)}, align {alignment}")

    def store(self, array: str, index: Whole, kind: str, value: Whole) -> None:
        self._lines.append(f"store {kind} {value}, ptr {self.address(array, index, kind)}, align 8")

    def load_lanes(self, array: str, index: Whole) -> str:
        """From this number on."""
        return self.value(f"load {self.lanes}, ptr {self.address(array, index, 'double')}, align 8")

    def store_lanes(self, array: str, index: Whole, value: str) -> None:
        self._lines.append(
            f"store {self.lanes} {value}, ptr {self.address(array, index, 'double')}, align 8"
        )

    def prefetch(self, array: str, index: Whole) -> None:
        """Into the second-level cache. The index may lie past the end."""
        self._declared["prefetch"] = "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"
        address = self.value(f"getelementptr double, ptr {array}, i64 {index}")
        self._lines.append(f"call void @llvm.prefetch.p0(ptr {address}, i32 0, i32 2, i32 1)")

    # Control

    def _labels(self, number: int) -> list[str]:
        return [f"b{next(self._names)}" for _ in range(number)]

    def _branch(self, condition: str, taken: str, otherwise: str, following: str) -> None:
        self._lines += [f"br i1 {condition}, label %{taken}, label %{otherwise}", f"{following}:"]

    def leave(self) -> None:
        """The whole function."""
        self._lines += ["ret void", f"{self._labels(1)[0]}:"]

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        inside, after = self._labels(2)
        self._branch(condition, inside, after, inside)
        yield
        self._lines += [f"br label %{after}", f"{after}:"]

    @contextmanager
    def forever(self) -> Iterator[Callable[[str], None]]:
        """A loop, with a function that leaves it unless a condition holds."""
        head, after = self._labels(2)

        def go_on_if(condition: str) -> None:
            (following,) = self._labels(1)
            self._branch(condition, following, after, following)

        self._lines += [f"br label %{head}", f"{head}:"]
        yield go_on_if
        self._lines += [f"br label %{head}", f"{after}:"]

    @contextmanager
    def counting(self, stop: Whole, start: Whole = 0, step: int = 1) -> Iterator[str]:
        counter = self.variable(start, "i64")
        with self.forever() as go_on_if:
            index = self.get(counter)
            go_on_if(self.holds(index, "slt", stop))
            yield index
            self.set(counter, self.plus(index, step))
