"""What the page says when a view cannot be made."""

import logging

from fixsweep.errors import InputError, WorkError, shortened
from fixsweep.running.store.damage import arose_in_reading
from fixsweep.views.explorer.wording import for_the_page

READING_ERRORS = (ValueError, RuntimeError, OSError)
"""Zarr and its codecs have no class of their own for a damaged chunk."""


def explained(error: Exception) -> str:
    if isinstance(error, InputError | WorkError):
        return for_the_page(str(error))
    if arose_in_reading(error):
        return (
            f"A chunk of the store is damaged or cannot be read ({shortened(error, 80)}). Run its "
            "sweep again with --verify, then press Reload. Selections without that chunk still "
            "work."
        )
    logging.getLogger("fixsweep").error("A view failed.", exc_info=error)
    return (
        f"This view failed ({type(error).__name__}: {shortened(error, 200)}). The log has the "
        "traceback."
    )
