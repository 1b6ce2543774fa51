"""Order, labels and copies change no answer, and a method ties with its twin."""

import functools
import re

import numpy as np
import pandas as pd
import pytest
from fixsweep.results.statistics.comparison import compare
from fixsweep.results.statistics.sensitivity import without_aliases
from fixsweep.views.plots.chart import Bars, Cells
from fixsweep.views.plots.kinds import chart
from results.random_sweeps import computed, dataset, random_sweep, rearranged, relabelled

pytestmark = pytest.mark.slow

each_sweep = pytest.mark.parametrize("number", range(5))
PLOTS = {
    "convergence": {"by": "algorithm", "panels": []},
    "distribution": {"by": "algorithm", "panels": []},
    "parameter": {"x": "w"},
    "heatmap": {"x": "w", "y": "initial_point"},
    "profile": {},
    "sensitivity": {},
}


def facts(frame):
    """Each cell by the names of its row and column, in whichever order they stand."""
    rows = [sorted(map(plain, key if isinstance(key, tuple) else [key])) for key in frame.index]
    return {
        (*row, plain(column)): plain(value) if isinstance(value, str) or pd.isna(value) else value
        for row, values in zip(rows, frame.to_numpy(object), strict=True)
        for column, value in zip(frame.columns, values, strict=True)
    }


def plain(item):
    return "–" if np.ndim(item) == 0 and pd.isna(item) else str(item).replace("new ", "")


def nearly(found):
    """A sum in another order rounds differently."""
    if not isinstance(found, dict):
        return found
    return {
        key: item if isinstance(item, str) else pytest.approx(item, 1e-9, 1e-12, True) for key, item in found.items()
    }


def counts_in(notes):
    return sorted(re.findall(r"\d[\d,.]*%?", " ".join(notes)))


def drawn(plot):
    """Each number of a chart, by its panel, line and place. Stand-ins at the axes' ends go by the data too."""
    found = {}
    for panel in plot.panels:
        for layer in panel.layers:
            name = (plain(panel.title), plain(getattr(layer, "label", "")))
            if isinstance(layer, Cells):
                cells = np.ndenumerate(layer.values)
                found |= {(*name, panel.y.ticks[row], panel.x.ticks[column]): value for (row, column), value in cells}
            elif isinstance(layer, Bars):
                found |= {(*name, panel.y.ticks[at]): length for at, length in enumerate(layer.lengths) if length}
            else:
                parts = layer.points if layer.band is None else np.column_stack([layer.points, layer.band])
                found |= {(*name, *at): value for at, value in np.ndenumerate(parts)}
    return found


def answers(ds):
    on, best = ds.fixsweep, ds.fixsweep.best()
    tables = {
        "counts": on.status_counts(),
        "summary": on.summary(),
        "pooled": on.summary("algorithm"),
        "by w": on.summary("w"),
        "table": on.table(by="algorithm"),
        "at n": on.table(by="problem", at=[2, 9], layout="long"),
        "looser": on.at_tolerance(0.1).fixsweep.summary([]),
        "best": best[["w", *best.columns[-7:]]],
        "tuned": on.tuned().fixsweep.summary([]),
        "profile": on.profile().rename(index=lambda tau: round(tau, 9)),
        "rates": on.rates(),
    }
    for label in ds["algorithm"].values:
        tables[f"against {plain(label)}"] = compare(ds, baseline=label)  # `best` has the cautions, which are slow
    found = {name: facts(table) for name, table in tables.items()}
    found |= {f"notes of {name}": counts_in(table.attrs.get("notes", [])) for name, table in tables.items()}
    indices = without_aliases(on.sensitivity())
    found["sensitivity"] = facts(indices.drop("eta", level="parameter", errors="ignore"))
    for kind, options in PLOTS.items():
        plot = chart(ds, kind, **options)
        found |= {f"{kind} plot": drawn(plot), f"caption of {kind}": counts_in(plot.notes)}
    return found


@functools.cache
def answers_of(number):
    return answers(dataset(number))


@each_sweep
def test_order_labels_and_a_dimension_that_nobody_reads_change_no_answer(number):
    expected = answers_of(number)
    for name, found in answers(computed(relabelled(rearranged(random_sweep(number), number)))).items():
        assert found == nearly(expected[name]), name


@each_sweep
def test_a_method_ties_with_its_twin(number):
    ds = dataset(number)
    for runs in (
        ds,
        ds.fixsweep.tuned(),
        ds.fixsweep.select(w=random_sweep(number)["algorithm"]["twin"].get("w", ds["w"].values)[0]),
    ):
        row = compare(runs, baseline="twin").loc["first", "twin"]
        assert row[["wins", "ratio"]].tolist() == [0.5, 1]
        assert np.isnan(row["wins_low"]) or row[["wins_low", "ratio_low", "ratio_high"]].tolist() == [0.5, 1, 1]
    compared = 0
    for name, found in answers_of(number).items():
        if isinstance(found, dict) and not name.startswith("against"):
            first, twin = (
                {tuple(part for part in key if part != label): value for key, value in found.items() if label in key}
                for label in ("first", "twin")
            )
            assert first == nearly(twin), name
            compared += len(first)
    assert compared > 500
