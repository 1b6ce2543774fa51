"""The commands, on a typed sweep."""

import re

import fixsweep
from fixsweep.cli.catalogue import list_all
from fixsweep.cli.overview import overview
from fixsweep.sweep.load import load_sweep
from results.typed import last, source
from support import cli, sweep


def test_check_says_what_is_defined_counted_and_recorded():
    said = "\n".join(overview(load_sweep(source())))
    assert re.search(r"\ndefined +F\(x\), C\n", said)
    assert re.search(r"\ncounted +calls_P_C \(0 for once, blind\)\n", said)
    assert "size and final_size: norm(x) (higher is better)" in said


def test_check_knows_that_t_calls_the_pieces():
    lasso = sweep("lasso", algorithm=["Picard", "ista"], tables={"ista": {"steps": "x_next = J(x - F(x)/L, 1/L)"}})
    counted = re.findall(r"counted +(.*)", "\n".join(overview(load_sweep(lasso))))
    assert counted == ["calls_F", "calls_J", "calls_T (0 for ista)"]


def test_list_shows_pieces_and_the_keys_of_a_typed_problem(capsys):
    list_all()
    listed = capsys.readouterr().out
    for line in ("offers A, C and Q", "offers A, b and signal", "counts as a call of F and of J", "[problem.data]"):
        assert line in listed
    assert "divisor" not in listed and "offers T" not in listed


def test_a_table_of_a_metric(tmp_path):
    typed = source(algorithm=["once"], initial_point=4, **{"lambda": 0.3})
    fixsweep.run(typed, tmp_path / "s.zarr", engine="numpy", progress=False)
    done = cli("table", "s.zarr", "--metric", "gap", "--format", "csv", cwd=tmp_path)
    assert done.stdout.splitlines()[1].startswith(f"once,{last('once', 0.3, 4) - 1:.4g},")
    assert "gap = norm(x) - 1; lower is better." in done.stderr
