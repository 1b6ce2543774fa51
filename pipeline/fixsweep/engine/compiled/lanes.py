"""A Numba type that holds one float64 for each of several runs, and the operations that kernels are made of.

Each operation is an LLVM vector instruction, so vectorisation does not hang on the optimiser's mood, and a run gets
the same arithmetic in every lane. Each rounds as NumPy's does, so a·b − a·b is 0; only `fma_` fuses.
Indices are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(64)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_DOUBLE, lanes.width))


def _lane(index: int) -> ir.Constant:
    return ir.Constant(ir.IntType(32), index)


def _assemble(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(_DOUBLE, len(scalars)), ir.Undefined)
    for index, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _lane(index))
    return vector


def _filled(like: Any, value: float) -> ir.Constant:
    return ir.Constant(like.type, [value] * like.type.count)


def _call(builder: Any, name: str, *args: Any) -> Any:
    signature = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _vector_intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, *args: _call(builder, f"llvm.{name}.v{args[0].type.count}f64", *args)


def _each_lane(name: str) -> Callable[..., Any]:
    """A function of the C library, which has no vector form."""

    def build(builder: Any, *args: Any) -> Any:
        lanes = ([builder.extract_element(arg, _lane(index)) for arg in args] for index in range(args[0].type.count))
        return _assemble(builder, [_call(builder, name, *scalars) for scalars in lanes])

    return build


def _comparison(sign: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        holds = builder.fcmp_unordered(sign, a, b) if sign == "!=" else builder.fcmp_ordered(sign, a, b)
        return builder.select(holds, _filled(a, 1), _filled(a, 0))

    return build


def _nonzero(builder: Any, value: Any) -> Any:
    return builder.fcmp_unordered("!=", value, _filled(value, 0))


def _sign(builder: Any, a: Any) -> Any:
    not_positive = builder.select(builder.fcmp_ordered("<", a, _filled(a, 0)), _filled(a, -1), a)
    return builder.select(builder.fcmp_ordered(">", a, _filled(a, 0)), _filled(a, 1), not_positive)


def _mod(builder: Any, a: Any, b: Any) -> Any:
    """With the sign of b, as in NumPy and MATLAB."""
    rest, zero = builder.frem(a, b), _filled(a, 0)
    opposite = builder.xor(builder.fcmp_ordered("<", rest, zero), builder.fcmp_ordered("<", b, zero))
    return builder.select(builder.and_(opposite, _nonzero(builder, rest)), builder.fadd(rest, b), rest)


def _operation(build: Callable[..., Any], arity: int) -> Any:
    def typed(*lanes: Lanes) -> Any:
        return lanes[0](*lanes), lambda _context, builder, _signature, args: build(builder, *args)

    # Numba reads the number of arguments from the signature.
    forms = (lambda _, a: typed(a), lambda _, a, b: typed(a, b), lambda _, a, b, c: typed(a, b, c))
    return intrinsic(forms[arity - 1])


_UNARY: dict[str, Callable[..., Any]] = {
    "neg": lambda builder, a: builder.fneg(a),
    "square": lambda builder, a: builder.fmul(a, a),
    "sqrt": _vector_intrinsic("sqrt"),
    "abs": _vector_intrinsic("fabs"),
    "sign": _sign,
    **{name: _each_lane(name) for name in ("exp", "log", "sin", "cos", "tan")},
}
_BINARY: dict[str, Callable[..., Any]] = {
    "add": lambda builder, a, b: builder.fadd(a, b),
    "sub": lambda builder, a, b: builder.fsub(a, b),
    "mul": lambda builder, a, b: builder.fmul(a, b),
    "div": lambda builder, a, b: builder.fdiv(a, b),
    "mod": _mod,
    "pow": _each_lane("pow"),
    "min": _vector_intrinsic("minnum"),
    "max": _vector_intrinsic("maxnum"),
    "larger": lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),  # b if either is NaN
    **{name: _comparison(sign) for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}.items()},
}


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index], inbounds=True)


def _memory_operations(width: int) -> dict[str, Any]:
    lanes, vector, index = Lanes(width), ir.VectorType(_DOUBLE, width), types.int64

    def slot(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.mul(args[1], _INT(width), flags=("nsw",))
        return builder.bitcast(_address(context, builder, signature.args[0], args[0], first), vector.as_pointer())

    def scattered(context: Any, builder: Any, signature: Any, args: Any, lane: int) -> Any:
        """The address of array[places[group, lane] + offset]."""
        array, places, group, offset = args[:4]
        at = builder.add(builder.mul(group, _INT(width)), _INT(lane))
        place = builder.load(_address(context, builder, signature.args[1], places, at))
        return _address(context, builder, signature.args[0], array, builder.add(place, offset))

    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        return lanes(types.float64), lambda _context, builder, _signature, args: _assemble(builder, [args[0]] * width)

    @intrinsic
    def broadcast(_: Any, array: Any, at: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _assemble(builder, [builder.load(_address(context, builder, array, *args))] * width)

        return lanes(array, index), build

    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        return lanes(array, index), lambda *call: call[1].load(slot(*call), align=8)

    @intrinsic
    def store(_: Any, array: Any, at: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
            builder.store(args[2], slot(context, builder, signature, args), align=8)

        return types.void(array, index, lanes), build

    @intrinsic
    def gather(_: Any, array: Any, places: Any, group: Any, offset: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            addresses = (scattered(context, builder, signature, args, lane) for lane in range(width))
            return _assemble(builder, [builder.load(address) for address in addresses])

        return lanes(array, places, index, index), build

    @intrinsic
    def scatter(_: Any, array: Any, places: Any, group: Any, offset: Any, value: Any, mask: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
            for lane in range(width):
                with builder.if_then(builder.icmp_signed("!=", builder.and_(args[5], _INT(1 << lane)), _INT(0)), True):
                    address = scattered(context, builder, signature, args, lane)
                    builder.store(builder.extract_element(args[4], _lane(lane)), address)

        return types.void(array, places, index, index, lanes, index), build

    @intrinsic
    def bits(_: Any, value: Any) -> Any:
        """Bit k is set if lane k is not zero."""

        def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return builder.zext(builder.bitcast(_nonzero(builder, args[0]), ir.IntType(width)), _INT)

        return index(lanes), build

    made: list[Any] = [splat, broadcast, load, store, gather, scatter, bits]
    return {function.__name__: function for function in made}


def operations(width: int) -> dict[str, Any]:
    """The names that a kernel's source may use."""
    return {
        **{f"{name}_": _operation(build, 1) for name, build in _UNARY.items()},
        **{f"{name}_": _operation(build, 2) for name, build in _BINARY.items()},
        "where_": _operation(lambda builder, test, a, b: builder.select(_nonzero(builder, test), a, b), 3),
        "fma_": _operation(_vector_intrinsic("fmuladd"), 3),
        **_memory_operations(width),
    }
