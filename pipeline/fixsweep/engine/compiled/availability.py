"""Whether this process can run kernels at all."""

from functools import cache

from fixsweep.errors import InputError, shortened


class NoKernels(InputError):
    """Runs that must stay on the compiled engine have come to a machine that cannot use it."""


@cache
def obstacle() -> str | None:
    """None if nothing stands in the way."""
    try:
        import llvmlite.binding as llvm
    except ModuleNotFoundError:
        return "llvmlite is not installed"
    except Exception as error:  # a blocked DLL, an old libstdc++, or another LLVM's library
        return f"LLVM does not load: {shortened(error, 100).rstrip('.')}"
    try:
        llvm.check_jit_execution()  # or the first kernel would end the process
    except OSError:
        return "the system does not let a program make its memory executable"
    return None


def require_kernels() -> None:
    if reason := obstacle():
        raise NoKernels(
            f"The compiled engine cannot run on this machine ({reason}). Use another machine, or "
            "--engine numpy and a new store, with --reuse for what is done."
        )
