"""A table that keeps its small print."""

from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd


class Answer(pd.DataFrame):
    """A DataFrame that shows `attrs["notes"]` beneath itself. Any operation on it gives a plain DataFrame."""

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self.attrs.get("notes", [])])

    def _repr_html_(self) -> str:
        notes = escape(" ".join(self.attrs.get("notes", [])))
        return f"{super()._repr_html_()}<p><small>{notes}</small></p>"


def answer(frame: pd.DataFrame, notes: Iterable[str], **attrs: Any) -> pd.DataFrame:
    result = Answer(frame)
    result.attrs = {"notes": [note for note in dict.fromkeys(notes) if note], **attrs}
    return result
