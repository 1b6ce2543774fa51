"""LLVM IR -> machine code for this processor, and that -> a function that Python can call."""

import ctypes
import sys
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from fixsweep.language.graphs.operations import INVERSES, INVERTIBLE

_C_TYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}
C_FUNCTIONS = {
    **{name: name for name in ("exp", "log", "log10", "pow", "cbrt", "erf", *INVERTIBLE)},
    **{name: name for name in INVERSES.values()},
    "gammafn": "tgamma",
}
"""By operation, the name in the C library."""
# LLVM calls these where the processor lacks an instruction
_HELPERS = ("fmod", "fmin", "fmax", "floor", "ceil", "round", "trunc")


@cache
def processor() -> tuple[str, str, str]:
    """What machine code depends on, besides its source."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return (
        f"{llvm.get_process_triple()} {llvm.llvm_version_info}",
        llvm.get_host_cpu_name(),
        features,
    )


def vector_registers() -> int:
    """The numbers that they hold together."""
    return 256 if "+avx512f" in processor()[2] else 64


def has_fused_products() -> bool:
    triple, _, features = processor()
    return "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64"))


@cache
def _initialise() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":  # elsewhere LLVM finds them in the running process
        needed = {"ucrtbase": (*C_FUNCTIONS.values(), *_HELPERS), "ntdll": ("__chkstk",)}
        for library, names in needed.items():
            for name in names:
                llvm.add_symbol(
                    name, ctypes.cast(ctypes.CDLL(library)[name], ctypes.c_void_p).value
                )


def _target() -> Any:
    _initialise()
    _, name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        name, features, opt=2, reloc="static", codemodel="jitdefault", jit=True
    )


def optimised(source: str) -> tuple[Any, Any]:
    """The module, and the target that it is for."""
    target, module = _target(), llvm.parse_assembly(source)
    module.triple, module.data_layout = llvm.get_process_triple(), str(target.target_data)
    module.verify()
    # It is fused vector code already: the whole of -O2 takes three times as long, and gains next to
    # nothing.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return module, target


def machine_code(source: str) -> bytes:
    module, target = optimised(source)
    return target.emit_object(module)


def loaded(code: bytes, name: str, arguments: Mapping[str, str]) -> Callable[..., None]:
    """Takes its arguments by name, arrays for the pointers. A call releases the GIL."""
    target, empty = _target(), llvm.parse_assembly("")
    empty.triple = llvm.get_process_triple()
    engine = llvm.create_mcjit_compiler(empty, target)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, *(_C_TYPES[kind] for kind in arguments.values()))
    function = signature(engine.get_function_address(name))

    def call(**values: Any) -> None:
        function(
            *(
                address_of(values[key]) if kind == "ptr" else values[key]
                for key, kind in arguments.items()
            )
        )

    call.engine = engine  # type: ignore[attr-defined]  # it owns the code
    return call


def address_of(array: np.ndarray) -> int:
    if not array.flags.c_contiguous or array.dtype not in (np.float64, np.int64):
        raise TypeError(
            f"a kernel takes contiguous arrays of 64-bit numbers, not this one of {array.dtype}"
        )
    return array.ctypes.data
