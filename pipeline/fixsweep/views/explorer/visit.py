"""What one visitor has chosen, kept the same in the controls and in the address."""

from collections.abc import Callable
from urllib.parse import parse_qsl, urlencode

from fixsweep.errors import InputError
from fixsweep.views.explorer import address
from fixsweep.views.explorer.frame import Frame
from fixsweep.views.explorer.snapshot import Snapshot
from fixsweep.views.explorer.troubles import explained
from fixsweep.views.explorer.view import View

_REPLACED = "The store was replaced, and this is the new one."
_OPENING = "This is the opening view, as the one in the address cannot be shown."


class Visit:
    """The choices outlive the controls, which are made anew for each store. `Page` has one."""

    def __init__(
        self, frame: Frame, choices: address.Choices, on_change: Callable[[], None]
    ) -> None:
        self._frame, self._choices, self._on_change = frame, choices, on_change
        self._snapshot: Snapshot | None = None
        self._restored: address.Restored | None = None
        self._notices: list[str] = []
        frame.browser.param.watch(lambda _: self._write_address(), "cell")

    def view(self) -> View:
        assert self._restored
        return self._restored.controls.view()

    @property
    def cell(self) -> dict[str, str]:
        """The name of the open one."""
        return dict(parse_qsl(self._frame.browser.cell, keep_blank_values=True))

    def fits(self, snapshot: Snapshot) -> bool:
        return bool(self._snapshot and self._snapshot.identity == snapshot.identity)

    def move_to(self, snapshot: Snapshot) -> None:
        """With the same choices, if its store has them."""
        self._notices = [_REPLACED] if self._snapshot else []
        try:
            self._restore(snapshot, self._choices)
        except InputError as error:
            self.start_over(snapshot, explained(error))

    def start_over(self, snapshot: Snapshot, reason: str) -> None:
        self._notices += [_OPENING, reason]
        self._restore(snapshot, {})

    def _restore(self, snapshot: Snapshot, choices: address.Choices) -> None:
        self._restored, self._snapshot = address.restored(snapshot.ds, choices), snapshot
        self._restored.controls.on_change = self._changed
        self._frame.show_controls(self._restored.controls)
        self._frame.show_notice(" ".join(self._notices))
        self._frame.browser.cell = urlencode(self._restored.cell)
        self._write_address()

    def _changed(self) -> None:
        self._notices = []
        self._frame.show_notice("")
        self._frame.browser.cell = ""
        self._write_address()
        self._on_change()

    def _write_address(self) -> None:
        if self._restored:
            controls, _, opening = self._restored
            self._choices = address.choices_of(controls, self.cell, opening)
            self._frame.browser.query = address.query(self._choices)
