"""Reports in a real browser."""

import io

import fixsweep
import numpy as np
import pytest
from PIL import Image
from results.handmade import HOSTILE, from_results
from views.plots.awkward import AWKWARD, hostile
from views.plots.browser import faults, panels

pytestmark = pytest.mark.slow

LEGEND_LABELS = """() => Bokeh.documents.flatMap(document => [...document.all_models])
    .filter(model => model.type == 'LegendItem').map(item => item.label.value)"""


def coloured_pixels(page):
    """For each plot, how many pixels have a colour, its legend aside. Axes, grids and text are grey."""
    drawn = panels(page)
    shot = np.asarray(Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB"))
    coloured = np.ptp(shot, axis=2) > 60

    def within(box):
        left, top, right, bottom = map(int, box)
        return int(coloured[top:bottom, left:right].sum())

    return [within(panel["box"]) - sum(within(box) for _, box in panel["legend"]) for panel in drawn]


def test_labels_stay_text(visit, tmp_path):
    ds = hostile().assign_attrs(sweep_file="<b>x.toml", failures='["<img src=x>"]', nonexpansive="<i>T</i>")
    with visit(ds.fixsweep.report(tmp_path / "report.html")) as page:
        assert set(HOSTILE[:4]) <= set(page.locator("td").all_inner_texts())
        assert {label.replace("\u200b", "") for label in page.evaluate(LEGEND_LABELS)} == set(HOSTILE[:4])
        assert page.locator("b, i, img").count() == 0
        assert min(coloured_pixels(page)) > 500


def test_a_saved_plot_works_offline(visit, tmp_path):
    with visit(hostile().fixsweep.save_plot("profile", tmp_path / "plot.html")) as page:
        (pixels,) = coloured_pixels(page)
        assert pixels > 500


def test_no_table_is_wider_than_the_report_and_none_loses_a_number(visit, tmp_path):
    names = ["SubgradientExtragradientAdaptive", "ProjectionContractionAdaptive"]
    problems = [f"integral-operator-{at}" for at in range(14)]
    counts = 100 + np.arange(28).reshape(2, 14)
    ds = from_results(counts, algorithm=names, problem=problems)
    with visit(ds.fixsweep.report(tmp_path / "report.html"), 1024) as page:
        for width in (1024, 1366):
            page.set_viewport_size({"width": width, "height": 720})
            assert faults(page) == []
        tables = page.locator("#section-1 table:has(th.span)")
        assert tables.count() > 1 and tables.locator("th:not(.span, .label)").all_inner_texts() == problems
        for row, name in enumerate(names):
            cells = tables.locator(f"tbody tr:nth-child({row + 1}) td").all_inner_texts()
            assert [cell for cell in cells if cell != name] == list(map(str, counts[row]))
        assert tables.locator(".best").all_inner_texts() == list(map(str, counts[0]))


EXPECTED = {
    "exact zeros": "Exactly 0",
    "zero from the start": "All 16 runs reached the tolerance",
    "both ends of the floats": "Above the top of the plot",
    "all diverged": "No algorithm stayed finite",
    "single run": "Median iteration count: A (20, 100% converged)",
    "no tolerance": "Median final error over the whole grid: A",
    "no traces": "The store has no traces",
    "half finished": "may change when the sweep is complete",
    "nothing finished": "16 runs did not run yet",
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", AWKWARD)
def test_the_report_of_an_awkward_sweep_says_what_happened(case, visit, tmp_path):
    with visit(AWKWARD[case]().fixsweep.report(tmp_path / "report.html")) as page:
        assert EXPECTED[case] in page.inner_text("body")


def test_the_report_of_a_real_sweep_is_drawn_offline_and_can_be_rerun(visit, tmp_path):
    sweep = {
        "problem": {"name": "fermat-weber"},
        "grid": {
            "algorithm": ["iMann", "MIMVA"],
            "eta": [3, 10],
            "nu": ["1/(n+1)", "1/(n+1)^2"],
            "seed": {"range": 10},
        },
        "stop": {"max_iterations": 60, "tolerance": 0.05},
        "record": {"iterates": True},
    }
    ds = fixsweep.run(sweep, str(tmp_path / "first.zarr"))
    with visit(ds.fixsweep.report(tmp_path / "report.html")) as page:
        pixels = coloured_pixels(page)
        assert faults(page) == []
        assert len(pixels) == 9 and min(pixels) > 400
        converged = ds.status == 1
        distinct = converged.sel(algorithm="MIMVA").sum() + converged.sel(algorithm="iMann").isel(eta=0, nu=0).sum()
        assert f"{int(distinct)} runs reached the tolerance" in page.inner_text("#findings")
        assert "1/(n+1)^2" in page.locator("tr:has(.violated)").first.inner_text()
        (tmp_path / "again.toml").write_text(page.inner_text("#sweep-file"), encoding="utf-8")
    again = fixsweep.run(tmp_path / "again.toml", str(tmp_path / "again.zarr"))
    np.testing.assert_array_equal(again["error"], ds["error"])
