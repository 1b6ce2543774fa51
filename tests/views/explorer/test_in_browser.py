"""`fixsweep explore`, as a user drives it."""

import http.client
import signal
import subprocess
from urllib.parse import urlsplit

import fixsweep
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright
from support import FIXSWEEP, snapshot
from views.explorer.explored import NUS, OWN, SWEEP, copy_of_store, damage

pytestmark = pytest.mark.slow

LEGEND = """labels => JSON.stringify(labels) == JSON.stringify([...Bokeh.documents[0].all_models]
    .filter(model => model.type == 'LegendItem').map(item => item.label.value))"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A store whose second algorithm has yet to run."""
    store = copy_of_store(tmp_path_factory.mktemp("explored"))
    for file in store.glob("*/c.1.*"):
        file.unlink()
    command = [*FIXSWEEP, "explore", store.name, "--no-browser"]
    with psutil.Popen(command, cwd=store.parent, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield store, server.stdout.readline().strip(), server
        finally:
            server.send_signal(signal.SIGTERM)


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


def test_a_visit(served, require_program):
    store, address, _ = served
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda sent: sent.url.removeprefix("blob:").startswith(address) or troubles.append(sent.url))

        def press(label):
            page.get_by_role("button", name=label, exact=True).click()

        def shows(selector, text):
            expect(page.locator(selector)).to_contain_text(text, timeout=60_000)

        def download(card, label):
            with page.expect_download() as arrived:
                page.locator(f"{card} .download", has_text=label).click()
            return arrived.value.suggested_filename, arrived.value.path().read_bytes()

        page.goto(address)
        shows(".progress", "64 of 128 runs done")
        page.wait_for_function(f"() => ({LEGEND})(['MIMVA'])")
        press(NUS[0])
        shows(".view .shell", f"-s 'nu={NUS[0]}'")

        fixsweep.run(SWEEP, store, progress=False)
        written = snapshot(store)
        shows(".progress", "128 runs: ")
        page.wait_for_function(LEGEND, arg=["MIMVA", OWN])
        shows(".view .shell", f"-s 'nu={NUS[0]}'")

        press("Heat map")
        page.locator(".across select").select_option(label="λ")
        shows(".view .title", "over λ and η")
        page.locator(".view .bk-Figure").first.click(position={"x": 160, "y": 80})
        shows(".cell .shell", "convergence -s ")
        etas, lambdas = (sorted(fixsweep.open(store)[name].values) for name in ("eta", "lambda"))
        shows(".cell .title", f"MIMVA, λ = {lambdas[0]:.3g}–{lambdas[7]:.3g}, η = {etas[8]:.3g}–{etas[15]:.3g}")
        name, data = download(".cell", "PDF")
        assert name == "convergence.pdf" and data.startswith(b"%PDF")

        press("Table")
        expect(page.locator("td.label").last).to_have_text(OWN, timeout=60_000)
        assert page.locator("b").count() == 0
        assert OWN in download(".view", "CSV")[1].decode()
        field = page.locator(".dimension-sample input").first
        field.fill("900..1000")
        field.press("Enter")
        shows(".message", "eta: no swept value matches")
        assert snapshot(store) == written

        damage(min(store.glob("error/c.*")))
        press("Convergence")
        field.fill("")
        field.press("Enter")
        press(NUS[0])
        shows(".message", "is damaged. Run its sweep again with --verify")
        browser.close()
    assert troubles == []
