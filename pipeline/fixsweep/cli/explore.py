"""The command that serves a store to the browser."""

import os
import platform
import sys
import threading
import webbrowser
from typing import TYPE_CHECKING, Annotated

import typer

from fixsweep.cli.answer_options import Store
from fixsweep.views.explorer.allocator import share_one_heap

if TYPE_CHECKING:
    import xarray as xr


def explore(
    store: Store,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="By default, a free one.", show_default=False
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Explore a store in the browser, even while its sweep runs."""
    share_one_heap()
    from fixsweep.results.dataset.trees import as_dataset
    from fixsweep.running.store.addresses import locate
    from fixsweep.running.store.guards import require_whole
    from fixsweep.running.store.opening import open_dataset

    def opener() -> "xr.Dataset":
        return as_dataset(open_dataset(locate(store)))

    require_whole(opener())  # a wrong store is refused before the slow imports
    from fixsweep.views.explorer.server import serve
    from fixsweep.views.explorer.source import Source

    def announce(address: str) -> None:
        typer.echo(address)
        typer.echo("Press Ctrl-C to stop.", err=True)
        if browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=[_to_open(address)], daemon=True).start()

    serve(Source(opener, store), port, announce)


def _to_open(address: str) -> str:
    """On Linux every user can read the browser's arguments, and the owner needs no secret.

    Under WSL the browser is that of Windows, whose connections are not known as the owner's.
    """
    is_known = sys.platform == "linux" and "microsoft" not in platform.release().lower()
    return address.partition("?")[0] if is_known else address


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
