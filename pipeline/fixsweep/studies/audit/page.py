"""The audit's report: one HTML file that works offline, and a PNG of each failure."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fixsweep.studies.audit.evidence import Evidence
from fixsweep.views.plots.kinds import save
from fixsweep.views.plots.output import write
from fixsweep.views.plots.page import render_page

REPORT = "report.html"
_MOST_CHARACTERS = 20_000


def write_page(
    table: pd.DataFrame, shown: Mapping[str, Evidence], folder: Path, sweep_file: str | None
) -> None:
    for check in table["check"]:
        if check in shown:
            save(shown[check].chart, folder / f"{check}.png")
    texts = {
        check: (folder / f"{item.name}.toml").read_text(encoding="utf-8")
        for check, item in shown.items()
    }
    page = render_page(
        "audit.html",
        __package__,
        title=f"Audit of {sweep_file or 'a sweep'}: does {table.attrs['claim']} beat the others?",
        rows=table.to_dict("records"),
        notes=table.attrs["notes"],
        shown=shown,
        texts={check: text for check, text in texts.items() if len(text) <= _MOST_CHARACTERS},
    )
    write(folder / REPORT, page)
