"""`fixsweep explore`, as a user drives it."""

import http.client
import shutil
import signal
import subprocess
from urllib.parse import parse_qs, urlsplit

import fixsweep
import numpy as np
import psutil
import pytest
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.lock import locked
from playwright.sync_api import expect
from support import FIXSWEEP, snapshot, wait_until
from views.explorer.explored import NUS, OWN, SWEEP, copy_of_store, damage, original
from views.explorer.tabs import Tunnel
from views.plots.browser import faults, panels, settled

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Each test puts a store of its own in the place of this one."""
    store = copy_of_store(tmp_path_factory.mktemp("explored"), "other grid")
    command = [*FIXSWEEP, "explore", store.name, "--no-browser"]
    with psutil.Popen(command, cwd=store.parent, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield store, server.stdout.readline().strip(), server
        finally:
            server.send_signal(signal.SIGTERM)


@pytest.fixture
def store(served):
    return served[0]


@pytest.fixture
def address(served):
    return urlsplit(served[1])


def at(address, query=""):
    return address._replace(query=query).geturl()


def legend(page):
    return [label for plot in settled(page) for label, _ in plot["legend"]]


def test_only_its_own_page_is_answered(served):
    _, address, server = served
    port = urlsplit(address).port
    assert [tuple(item.laddr) for item in server.net_connections() if item.status == "LISTEN"] == [("127.0.0.1", port)]

    def status(path="/static/js/bokeh.min.js", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("GET", path, headers={name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse().status

    socket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
    assert status() == status(**tunnel) == 200
    assert status("/ws", **socket, **tunnel) == 400  # past both guards, and then it lacks a key
    for path in ("/", "/ws", "/autoload.js", "/static/js/bokeh.min.js"):
        assert status(path, Host=f"localhost.example:{port}") == 403
        assert status(path, Origin="http://other.example") == status(path, Origin="http://localhost:9") == 403
        assert status(path, Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="script") == 403


def test_a_visit_to_a_sweep_that_stops_and_is_resumed(store, address, tab):
    copy_of_store(store.parent, without="*/c.1.*")  # the second algorithm has yet to run
    page = tab.page
    with locked(locate(store)):
        page.goto(address.geturl())
        tab.shows(".progress", "Running. 64 of 128 runs done")
        wait_until(lambda: legend(page) == ["MIMVA"])
        tab.press(NUS[0])
        tab.shows(".view .shell", f"-s 'nu={NUS[0]}'")
    tab.shows(".stopped", "has stopped with 64 runs to do. To resume it, run")

    tab.press("Heat map")
    page.locator(".across select").select_option(label="λ")
    tab.shows(".view .title", "over λ and η")
    # The figure is replaced between the press and the release.
    page.mouse.move(*tab.place_of_cell(0, 0, 1))
    page.mouse.down()
    fixsweep.run(SWEEP, store, progress=False)
    written = snapshot(store)
    tab.shows(".progress", "128 runs: ")
    expect(page.locator(".view .caption")).not_to_contain_text("pending")
    expect(page.locator(".stopped")).to_be_hidden()
    page.mouse.up()
    tab.shows(".cell .shell", "convergence -s ")
    etas, lambdas = (sorted(fixsweep.open(store)[name].values) for name in ("eta", "lambda"))
    tab.shows(".cell .title", f"MIMVA, λ = {lambdas[0]:.3g}–{lambdas[7]:.3g}, η = {etas[8]:.3g}–{etas[15]:.3g}")
    name, data = tab.download(".cell", "PDF")
    assert name.startswith(f"convergence_MIMVA_lambda={lambdas[0]:.3g}-") and data.startswith(b"%PDF")

    tab.press("Convergence")
    wait_until(lambda: legend(page) == ["MIMVA", OWN])
    tab.shows(".view .shell", f"-s 'nu={NUS[0]}'")
    tab.press("Table")
    expect(page.locator("td.label").last).to_have_text(OWN)
    assert page.locator("b").count() == 0
    assert OWN in tab.download(".view", "CSV")[1].decode()
    tab.enter(".dimension-sample", "900..1000")
    tab.shows(".view .message", "eta: no swept value matches")
    assert snapshot(store) == written

    damage(min(store.glob("error/c.*")))
    tab.press("Convergence")
    tab.enter(".dimension-sample", "")
    tab.press(NUS[0])
    tab.shows(".view .message", "is damaged. Run its sweep again with --verify")


def test_a_cell_is_legible_and_is_kept_in_the_address(store, address, tab):
    copy_of_store(store.parent, "balls")
    page = tab.page
    page.goto(at(address, "view=heatmap&x=psi&y=delta&tolerance=1e-6"))
    tab.shows(".view .shell", "--tolerance 1e-06 -x psi -y delta")
    page.mouse.click(*tab.place_of_cell(0, 2, 1))
    tab.shows(".cell .shell", "--by ")
    ds = fixsweep.open(original("balls"))
    psis, deltas = (np.sort(ds[name].values) for name in ("psi", "delta"))
    title = f"iMann, ψₙ = {psis[32]:.3g}–{psis[47]:.3g}, δₙ = {deltas[16]:.3g}–{deltas[31]:.3g}"
    runs = int((ds["psi"].isin(psis[32:48]) & ds["delta"].isin(deltas[16:32])).sum()) * ds.sizes["seed"]

    page.reload()
    tab.shows(".cell .shell", "--tolerance 1e-06 --by ")
    tab.shows(".cell .title", title)
    for width in (1366, 1024):
        page.set_viewport_size({"width": width, "height": 768})
        assert faults(page) == tab.overlaps() == []
        *maps, curves = panels(page)
        assert len(maps) == 2 and all(min(plot["frame"]) >= 220 and len(plot["texts"]) > 16 + 8 for plot in maps)
        assert curves["frame"][0] >= 450 and curves["frame"][1] >= 220 and len(curves["legend"]) == runs
    page.keyboard.press("Escape")
    expect(page.locator(".cell")).to_be_hidden()
    page.wait_for_url(lambda url: "cell." not in url)

    tab.press("Convergence")
    page.get_by_text("Best parameters").click()
    tab.shows(".chosen", "ψₙ")
    assert faults(page) == tab.overlaps() == []
    assert parse_qs(urlsplit(page.url).query)["best"] == ["on"]


def test_an_open_page_follows_its_store(store, address, tab):
    copy_of_store(store.parent, "small")
    page = tab.page
    page.goto(at(address, "view=table&colour=eta&panel=algorithm&tolerance=0.5&keep.eta=50&keep.eta=3"))

    def has(etas, rows):
        expect(page.locator(".dimension-eta .values button")).to_have_text(etas)
        expect(page.locator("tbody tr td:first-child")).to_have_text(rows)

    has(["3", "50"], ["3", "3", "50", "50"])
    assert tab.overlaps() == []
    tab.press("3")
    tab.shows(".view .shell", "zarr' -s eta=50 --tolerance")
    copy_of_store(store.parent, "tree")
    has(["5", "50"], ["50", "50"])
    tab.shows(".notice", "The store was replaced")
    shutil.rmtree(store)
    tab.shows(".view .message", "there is no store here")
    assert page.locator("table").count() == 0
    copy_of_store(store.parent, "other labels")
    tab.shows(".notice", "opening view, as the one in the address cannot be shown. The page has no keep.eta = 50.")
    tab.shows(".view .shell", "zarr' convergence --by algorithm -o")
    has(["4", "9"], [])
    assert urlsplit(page.url).query == ""

    page.goto(at(address, "view=heatmap&cell.eta=<img src=x>%ff"))
    tab.shows(".notice", "The heat map has no cell with eta = <img src=x>")
    tab.shows(".view .shell", "zarr' convergence --by algorithm -o")


def test_a_tunnel_that_hangs_or_closes_is_not_taken_for_a_live_page(store, address, tab):
    copy_of_store(store.parent, "other tolerance")
    page, alert = tab.page, tab.page.get_by_role("alert")
    with Tunnel(address.port) as tunnel:
        page.goto(at(address._replace(netloc=f"127.0.0.1:{tunnel.port}"), "view=table"))
        tab.shows(".view .shell", "fixsweep table")
        tunnel.flowing.clear()
        tab.press("MMVA")
        expect(alert).to_contain_text("No answer from the server")
        tunnel.flowing.set()
        tab.shows(".view .shell", "-s algorithm=MMVA")
        expect(alert).to_be_hidden()
    expect(alert).to_contain_text("Disconnected")
    button = page.locator(".dimension-algorithm .values button").first
    button.click(force=True)
    assert "bk-active" not in button.get_attribute("class")
