"""Every answer that a dataset gives, in a form that can be compared."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from fixsweep.results.statistics.best import best
from fixsweep.results.statistics.comparison import compare
from fixsweep.views.plots.kinds import chart

TABLES = ("status_counts", "summary", "table", "sensitivity", "profile", "rates")
PLOTS = ("convergence", "heatmap", "parameter", "sensitivity", "distribution", "profile", "path", "anchors")


def answers(ds, habit=xr.Dataset.copy):
    ds = habit(ds.assign(seconds=ds["iterations"] / 1000))  # time is the one result that differs from run to run
    found = {name: getattr(ds.fixsweep, name)() for name in TABLES}
    found |= {"best": best(ds), "compare": compare(ds)}  # the next has the cautions, which are slow
    found["tuned"] = ds.fixsweep.tuned().fixsweep.compare()
    found["looser"] = ds.fixsweep.at_tolerance(0.5).fixsweep.table()
    return found | {f"{kind} plot": asdict(chart(ds, kind)) for kind in PLOTS}


def assert_same_answers(found, expected):
    """Notes and captions included."""
    for name, answer in expected.items():
        if isinstance(answer, pd.DataFrame):
            pd.testing.assert_frame_equal(found[name], answer, obj=name)
            assert found[name].attrs == answer.attrs, (name, found[name].attrs, answer.attrs)
        else:
            for drawn, wanted in zip(leaves(found[name]), leaves(answer), strict=True):
                if isinstance(wanted, float):  # a sum in another order rounds differently
                    assert math.isclose(drawn, wanted, rel_tol=1e-12) or np.isnan([drawn, wanted]).all(), name
                else:
                    assert drawn == wanted, name


def leaves(item):
    if isinstance(item, dict | list | tuple | np.ndarray):
        for part in item.items() if isinstance(item, dict) else item:
            yield from leaves(part)
    else:
        yield item
