"""The column `order`: how an error falls from row to row."""

import numpy as np
import pandas as pd

from fixsweep.errors import InputError
from fixsweep.results.dataset.labels import NOTHING

ORDER = "order"
_SIZES = ("nodes", "dim")


def orders(errors: pd.Series, stage: str | None) -> tuple[list[str], str]:
    """The cells, and the note that says what they are."""
    keys = errors.index.to_frame(index=False)
    along = "n" if stage == "n" else _refined(keys)
    rows = keys.assign(_error=errors.to_numpy(float)).sort_values(along, kind="stable")
    others = [rows[name] for name in keys if name != along]

    def change(values: pd.Series) -> pd.Series:
        return values.groupby(others, dropna=False, sort=False).diff()

    with np.errstate(all="ignore"):
        fall = change(rows["_error"].map(np.log))
        if along == "n":
            if (change(rows["n"]).dropna() != 1).any():
                raise InputError(
                    "columns: order needs consecutive iterations. Give --at 0:10, say."
                )
            found = (fall / (fall - change(fall))).where(fall != 0)
            note = "Order: log(e_n/e_{n-1}) / log(e_{n-1}/e_{n-2}), of the error before it."
        else:
            sign = "-" if along in _SIZES else ""
            found = fall / change(rows[along].map(np.log)) * (-1 if sign else 1)
            note = f"Order: the p of error ~ {along}^{sign}p, from the next smaller {along}."
    return [f"{value:.2f}" if np.isfinite(value) else NOTHING for value in found.sort_index()], note


def _refined(keys: pd.DataFrame) -> str:
    numbers = [
        str(name)
        for name, values in keys.items()
        if pd.api.types.is_numeric_dtype(values) and values.nunique() > 1
    ]
    found = [name for name in numbers if name in _SIZES] or numbers
    if len(found) != 1:
        raise InputError(
            "columns: order needs rows that differ in one number, such as nodes. Use --by or "
            "--select; for the order in n, give --at 0:10."
        )
    return found[0]
