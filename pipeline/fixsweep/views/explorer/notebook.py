"""The page in a notebook."""

import asyncio
from contextlib import suppress

import panel as pn
import xarray as xr
from panel.viewable import Viewable

from fixsweep.views.explorer.page import Page
from fixsweep.views.explorer.source import Source


def notebook_page(ds: xr.Dataset) -> Viewable:
    pn.extension(inline=True)  # or its scripts would come from the internet
    page = Page(Source(lambda: ds, None), {})
    page.draw_now()
    with suppress(RuntimeError):  # a script has no event loop to refresh in
        asyncio.get_running_loop()
        page.watch()
    return page.layout
