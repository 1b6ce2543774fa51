"""Laying out a table's cells, and finding the best of those that compete."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fixsweep.results.dataset.labels import NOTHING, as_texts, setting
from fixsweep.views.tables.columns import Cells

_CASES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


def best_cells(cells: Cells) -> pd.DataFrame:
    """True where an algorithm is the best of its case, or prints as the best does.

    Not where all do.
    """
    best = pd.DataFrame(False, cells.text.index, cells.text.columns)
    cases = cells.text.index.to_frame(index=False).drop(columns="algorithm").assign(_=0)
    for rows in cases.groupby(list(cases), sort=False, dropna=False).indices.values():
        for title in cells.scores:
            scores, text = cells.scores[title].to_numpy()[rows], cells.text[title].to_numpy()[rows]
            if (scores < np.inf).any():
                alike = np.isin(text, text[scores == np.nanmin(scores)]) & ~np.isnan(scores)
                all_tie = (alike | np.isnan(scores)).all()
                best.iloc[rows[alike], best.columns.get_loc(title)] = not all_tie
    return best


def side_by_side(
    cells: pd.DataFrame, across: Sequence[str], missing: object = NOTHING
) -> pd.DataFrame:
    """With the values of these levels of the index as titles over groups of columns, all in their
    first order.
    """
    if not across:
        return cells
    keys = cells.index.to_frame(index=False)
    texts = zip(
        *(keys[name] if name == "algorithm" else as_texts(keys[name].tolist()) for name in across),
        strict=True,
    )
    titles = np.array([", ".join(map(_title, across, values)) for values in texts])
    if len(across) == cells.index.nlevels:
        return cells.set_axis(titles).T.rename_axis("")
    rest = cells.droplevel(list(across))
    groups = {title: rest[titles == title] for title in dict.fromkeys(titles.tolist())}
    wide = pd.concat(
        {
            key: part.reindex(rest.index.unique(), fill_value=missing)
            for key, part in groups.items()
        },
        axis=1,
    )
    if wide.index.names == ["initial_point"] and len(wide) <= len(_CASES):
        wide.index = pd.MultiIndex.from_arrays(
            [_CASES[: len(wide)], wide.index], names=["case", "initial_point"]
        )
    return wide


def _title(name: str, text: str) -> str:
    return text if name in ("algorithm", "problem") else setting(name, text)
