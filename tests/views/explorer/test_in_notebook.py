"""`ds.fixsweep.explore()` in a Jupyter server on loopback."""

import json
import os
import secrets
import subprocess
import sys

import nbformat
import pytest
from playwright.sync_api import expect
from support import wait_until
from views.explorer.explored import NUS, copy_of_store
from views.plots.browser import panels

pytestmark = pytest.mark.slow

READY = "() => window.Jupyter?.notebook?._fully_loaded && Jupyter.notebook.kernel?.info_reply.status"


@pytest.fixture
def notebook(tmp_path):
    """The address of one whose cell explores a tree."""
    store, token = copy_of_store(tmp_path, "tree"), secrets.token_hex()
    cell = nbformat.v4.new_code_cell(f"import fixsweep\nfixsweep.open({store.name!r}).fixsweep.explore()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), tmp_path / "n.ipynb")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    own = os.environ | dict.fromkeys(folders, str(tmp_path / "jupyter")) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "nbclassic", "--ip=127.0.0.1", "--port=0", "--no-browser", "--allow-root"]
    command.append("--ServerApp.jpserver_extensions=panel.io.jupyter_server_extension=False")  # slow, and not needed
    with subprocess.Popen(command, cwd=tmp_path, env=own) as server:
        try:
            record = tmp_path / f"jupyter/jpserver-{server.pid}.json"
            wait_until(lambda: record.exists() and record.read_text().endswith("}"))
            yield f"http://127.0.0.1:{json.loads(record.read_text())['port']}/notebooks/n.ipynb?token={token}"
        finally:
            server.terminate()


def test_clicks_and_downloads_reach_the_kernel(notebook, tab):
    page = tab.page
    page.route("**/nbextensions/widgets/**", lambda route: route.fulfill(body=""))  # Jupyter asks for ipywidgets
    page.goto(notebook)
    page.wait_for_function(READY)
    page.evaluate("Jupyter.notebook.execute_all_cells()")
    tab.shows(".view .python", "ds.fixsweep.plot('convergence'")
    before = page.url
    tab.press("Heat map")
    tab.shows(".view .python", "plot('heatmap'")
    page.mouse.click(*tab.place_of_cell(0, 1, 0))
    tab.shows(".page .cell .python", f"eta=50, nu={NUS[0]!r}")
    curves = panels(page)[-1]
    assert [label for label, _ in curves["legend"]] == ["seed = 0", "seed = 1"] and min(curves["frame"]) >= 220
    assert tab.overlaps() == []
    assert page.locator(".output_subarea:has(.page)").evaluate("own => own.scrollWidth <= own.clientWidth")
    name, data = tab.download(".page .cell", "CSV")
    assert name.startswith("convergence_MIMVA_eta=50_") and b"seed = 1" in data
    page.keyboard.press("Escape")
    expect(page.locator(".page .cell")).to_be_hidden()
    assert page.url == before
