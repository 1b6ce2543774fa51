"""A table that keeps its small print."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from fixsweep.results.dataset.labels import as_texts


class Answer(pd.DataFrame):
    """A DataFrame that shows `attrs["notes"]` beneath itself.

    Any operation on it gives a plain DataFrame.
    """

    def __repr__(self) -> str:
        return "\n".join([repr(self._legible()), *self.attrs.get("notes", [])])

    def _repr_html_(self) -> str:
        notes = escape(" ".join(self.attrs.get("notes", [])))
        return f"{self._legible()._repr_html_()}<p><small>{notes}</small></p>"

    def _legible(self) -> pd.DataFrame:
        """pandas prints six decimals, with which two swept values may look alike."""
        frame, keys = pd.DataFrame(self), self.index.to_frame(index=False)
        if swept := [name for name in keys if keys[name].dtype.kind == "f" and name != "tau"]:
            texts = {name: as_texts(keys[name].tolist()) for name in swept}
            frame.index = keys.assign(**texts).set_index(list(keys)).index
        return frame.assign(**{name: as_texts(frame[name]) for name in self.attrs.get("tuned", [])})


def answer(frame: pd.DataFrame, notes: Iterable[str], **attrs: object) -> pd.DataFrame:
    result = Answer(frame)
    result.attrs = {"notes": [note for note in dict.fromkeys(notes) if note], **attrs}
    return result
