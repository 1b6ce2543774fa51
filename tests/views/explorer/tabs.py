"""The explorer's page in Chromium, and a tunnel to it."""

import socket
import threading
from contextlib import suppress
from itertools import combinations
from urllib.parse import urlsplit

from playwright.sync_api import expect
from views.plots.browser import NOTE_TEXTS, corners, meet, panels

PATIENCE = 120_000
BOXES = """all => all.filter(own => own.checkVisibility()).map(own => {
  const at = own.getBoundingClientRect()
  return [own.className, [at.left, at.top, at.right, at.bottom]] })
  .filter(([, at]) => at[2] > at[0] && at[3] > at[1])"""
PARTS = "button, input, select, table, pre, .name, .title, .store, .progress, .hint, .caption, .message, .bk-Figure"
# The frame's corner on the screen, and how many cells it holds.
FRAME = """panel => { const view = [...Bokeh.index.all_views()].filter(own => own.model.type == 'Figure')[panel]
  view.el.scrollIntoView({block: 'nearest'})
  const {left, top} = view.el.getBoundingClientRect(), {bbox} = view.frame, {x_range, y_range} = view.model
  return [left + bbox.left, top + bbox.bottom, x_range.end - x_range.start, y_range.end - y_range.start] }"""


class Tab:
    def __init__(self, browser):
        self.page = page = browser.new_page(viewport={"width": 1366, "height": 768})
        self.troubles = troubles = []
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        page.add_init_script(NOTE_TEXTS)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", self._note_if_foreign)

    def _note_if_foreign(self, request):
        if urlsplit(request.url.removeprefix("blob:")).hostname != "127.0.0.1":
            self.troubles.append(request.url)

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def enter(self, selector, text):
        field = self.page.locator(f"{selector} input").first
        field.fill(text)
        field.press("Enter")

    def shows(self, selector, text):
        expect(self.page.locator(selector).first).to_contain_text(text)

    def download(self, card, label):
        with self.page.expect_download() as arrived:
            self.page.locator(f"{card} .download", has_text=label).first.click()
        return arrived.value.suggested_filename, arrived.value.path().read_bytes()

    def place_of_cell(self, panel, column, row):
        """Near its corner, where a click that is a few pixels off meets another."""
        width, height = panels(self.page)[panel]["frame"]
        left, bottom, columns, rows = self.page.evaluate(FRAME, panel)
        return left + width * (column + 1) / columns - 4, bottom - height * row / rows - 4

    def overlaps(self):
        """Of the controls, texts and figures. Within a figure, `faults` looks."""
        boxes = self.page.locator(".page").locator(PARTS).evaluate_all(BOXES)
        assert len(boxes) > 20
        return [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if meet(corners(one), corners(other))]


class Tunnel:
    """Passes a port on, as ssh -L does, while `flowing` is set. Leaving it cuts every connection."""

    def __init__(self, target):
        self._target, self._ends, self.flowing = target, [], threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]

    def __enter__(self):
        self.flowing.set()
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._target))
                self._ends += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._pass_on, args=pair, daemon=True).start()

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self.flowing.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def __exit__(self, *_):
        for end in (self._listener, *self._ends):
            with end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
