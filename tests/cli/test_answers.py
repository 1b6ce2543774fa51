"""The commands that read a store, on real stores."""

import csv
import subprocess
import sys

import fixsweep
import numpy as np
import pytest
from fixsweep.cli.main import app
from fixsweep.errors import InputError
from fixsweep.status import Status
from typer.testing import CliRunner

# Without T, the error of `geometric` is exactly scale·q^n, and that of `squared` is scale·q^(2n).
SWEEP = {
    "problem": {"name": "fermat-weber"},
    "grid": {
        "algorithm": ["geometric", "squared"],
        "q": [0.5, 0.7, 0.99],
        "scale": [1, 100],
        "initial_point": "scale",
    },
    "algorithm": {"geometric": {"steps": "x_next = q*x"}, "squared": {"steps": "x_next = q*q*x"}},
    "stop": {"max_iterations": 200, "tolerance": 3e-7, "error": "norm(x, inf)"},
}


def updates(q, scale=1, tolerance=3e-7):
    return int(np.ceil(np.log(tolerance / scale) / np.log(q)))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("answers") / "store.zarr")
    fixsweep.run(SWEEP, path)
    return path


def invoke(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def rows(*arguments):
    return list(csv.DictReader(invoke(*arguments, "--format", "csv").stdout.splitlines()))


def test_the_analysis_reads_status_codes_as_the_store_defines_them(store):
    flags = fixsweep.open(store)["status"].attrs
    stored = dict(zip(flags["flag_meanings"].split(), flags["flag_values"], strict=True))
    assert {status.name.lower(): status.value for status in Status if status is not Status.LEFT_OUT} == stored


def test_table_with_a_selection_and_another_tolerance(store):
    found = rows("table", store, "--select", "scale=100", "--tolerance", 2e-3)
    assert [row["geometric Iter."] for row in found] == [str(updates(q, 100, 2e-3)) for q in (0.5, 0.7)] + [">200"]


def test_table_by_one_entry_pools_the_others_and_says_so(store):
    result = invoke("table", store, "--by", "scale", "-s", "algorithm=geometric", "--format", "csv")
    first = next(csv.DictReader(result.stdout.splitlines()))
    assert (first["Iter."], first["Q3"], first["Converged"]) == (str(updates(0.7)), ">200", "67%")
    assert "Pooled over q." in result.stderr and "share of its batch" in result.stderr


def test_a_table_goes_to_a_file_in_the_format_of_its_name(store, tmp_path):
    options = ["-s", "scale=1", "-s", "q=0.5", "--columns", "iterations"]
    invoke("table", store, *options, "--tolerance", "1e-2,1e-4", "-o", tmp_path / "t.tex")
    assert r"squared & \textbf{4} & \textbf{7} \\" in (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert rows("table", store, *options[:4], "--at", 3)[0]["squared Error"] == f"{0.25**3:.2e}"


def test_sensitivity_csv(store):
    found = rows("sensitivity", store, "-s", "q=0.5..0.7", "-s", "algorithm=geometric")
    assert list(found[0]) == ["algorithm", "parameter", "first_order", "total"]
    counts = np.array([[updates(q, scale) for scale in (1, 100)] for q in (0.5, 0.7)])
    assert found[0]["parameter"] == "q"
    assert float(found[0]["first_order"]) == pytest.approx(counts.mean(axis=1).var() / counts.var())


def test_best_chooses_the_parameter_but_not_the_start(store):
    found = rows("best", store)
    assert [row["q"] for row in found] == ["0.5", "0.5"] and "scale" not in found[0]
    assert float(found[0]["Iterations"]) == (updates(0.5) + updates(0.5, 100)) / 2


def test_compare_at_the_best_parameters(store):
    (found,) = rows("compare", store, "--tuned", "--baseline", "geometric")
    ratios = [updates(0.25, scale) / updates(0.5, scale) for scale in (1, 100)]
    assert (found["algorithm"], float(found["wins"])) == ("squared", 1)
    assert float(found["ratio"]) == pytest.approx(np.prod(ratios) ** 0.5)


def test_rates(store):
    found = rows("rates", store, "--by", "q")
    assert {row["model"] for row in found} == {"linear"}
    np.testing.assert_allclose([float(row["factor"]) for row in found], [0.5, 0.25, 0.7, 0.49, 0.99, 0.9801])


@pytest.mark.slow
def test_members_of_real_paired_and_sampled_axes(tmp_path):
    grid = {
        "algorithm": "geometric",
        "initial_point": 1,
        "sample": {"sobol": {"q": [0.2, 0.8], "r": [0.99, 1]}, "count": 64},
        "both": {"paired": {"s": [1, 0.5], "u": [1, 0.9]}},
    }
    store = str(tmp_path / "store.zarr")
    ds = fixsweep.run(SWEEP | {"grid": grid, "algorithm": {"geometric": {"steps": "x_next = q*r*s*u*x"}}}, store)
    (best,) = rows("best", store, "-s", "q=0.5..", "--metric", "iterations")
    assert 0.5 <= float(best["q"]) < 0.55 and (best["s"], best["u"]) == ("0.5", "0.9")
    first_order = {row["parameter"]: float(row["first_order"]) for row in rows("sensitivity", store, "-s", "s=1")}
    assert first_order["q"] > 0.9 > 0.1 > first_order["r"]
    assert ds.fixsweep.figure("heatmap", x="q", y="s").axes[0].get_xlabel() == "q"


def test_plot_without_a_caption_prints_the_notes(store, tmp_path):
    result = invoke("plot", store, "heatmap", "-x", "q", "-y", "scale", "--no-caption", "-o", tmp_path / "map.svg")
    assert "the median is >200" in result.stderr
    picture = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "geometric" in picture and "the median is" not in picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["table", "--select", "q"], "NAME=VALUE"),
        (["table", "--by", "scael"], "Did you mean 'scale'"),
        (["table", "--at", "1.5"], "Give whole numbers"),
        (["table", "-o", "a.tex", "--format", "csv"], "named as latex"),
        (["best", "--tune", "algorithm"], "not a parameter"),
        (["plot", "profile", "--log-x", "-o", "a.png"], "no option 'log_x'"),
        (["report", "-o", "a.pdf"], r"must end in \.html"),
    ],
)
def test_mistakes_are_named_and_write_nothing(store, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        invoke(arguments[0], store, *arguments[1:])
    assert not list(tmp_path.iterdir())


def test_the_commands_load_no_heavy_library_until_they_run():
    code = "import sys, fixsweep.cli.answers; print({'numpy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
