import fixsweep
import pytest
from fixsweep.cli.main import app
from support import ROOT, write_sweep
from typer.testing import CliRunner

TEXT = """
[problem]
dim = 2
define = '''
F(x) = A*x
T(x) = x - F(x)/4
'''
data = { A = "a.csv" }

[grid]
algorithm = ["MIMVA", "mine"]
eta = [3, 4, 10]
xi = ["1/n^2", "2/n^2"]
seed = { range = 2 }
initial_point = "far"

[points]
far = [3, 4]

[algorithm.mine]
steps = '''
y = T(x)
x_next = y + xi*(y - x)
'''

[stop]
max_iterations = 5
"""


def diff(*paths):
    done = CliRunner().invoke(app, ["diff", *map(str, paths)], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout.splitlines()


def written(folder, text=TEXT, data="1,0\n0,2\n"):
    (folder / "a.csv").write_text(data)
    (folder / "s.toml").write_text(text, encoding="utf-8")
    return folder / "s.toml"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diff")
    fixsweep.run(written(folder), folder / "s.zarr", progress=False)
    return folder / "s.zarr"


@pytest.mark.parametrize(
    ("before", "after", "lines"),
    [
        ("[3, 4, 10]", "[3.0, 5, 4]", ["grid.eta: added 5; removed 10"]),
        ("[3, 4, 10]", "[4, 3, 10]", ["grid.eta: another order"]),
        ("[3, 4, 10]", "4", ["grid.eta: [3, 4, 10] → 4"]),
        ('"1/n^2", "2/n^2"', '"1 / n²", "3/n^2"', ["grid.xi: added 3/n^2; removed 2/n^2"]),
        ("range = 2", "range = 5000", ["grid.seed: added 2, 3, 4, …, 4999 (4,998 values)"]),
        ('"mine"]', '"mine", "Mann"]', ["grid.algorithm: added Mann"]),
        ("far = [3, 4]", "far = [3, 5]", ["points.far: [3, 4] → [3, 5]"]),
        ("F(x)/4", "F(x)/5", ["problem.define.T: T(x) = x - F(x)/4 → T(x) = x - F(x)/5"]),
        ("= 5", "= 5\ntolerance = 0.1", ["stop.tolerance: not given → 0.1"]),
        ("[stop]", "[record]\nlayout = 'tree'\n[stop]", ["record.layout: not given → tree"]),
        (
            "T(x)\nx_next = y + xi*(y - x)",
            "T(T(x))\nx_next = y + ξ * (y-x)  # as before",
            ["algorithm.mine.steps: they differ", "  - y = T(x)", "  + y = T(T(x))"],
        ),
        (
            'eta = [3, 4, 10]\nxi = ["1/n^2", "2/n^2"]',
            'xi = ["1/n^2", "2/n^2"]\neta = [3, 4, 10]',
            ["the order of dimensions: algorithm, eta, xi, seed → algorithm, xi, eta, seed"],
        ),
    ],
)
def test_one_edit_is_told_and_nothing_else(store, tmp_path, before, after, lines):
    assert diff(store, written(tmp_path, TEXT.replace(before, after)))[1:] == lines


def test_a_changed_data_file_is_named(store, tmp_path):
    assert "the file a.csv: its contents differ" in diff(written(tmp_path, data="1,0\n0,3\n"), store)


def test_comments_spacing_and_spelling_are_no_difference(store, tmp_path):
    text = TEXT.replace("eta = [3,", "# note\nη=[3.0,").replace("{ range = 2 }", "[0, 1]").replace("xi*", "ξₙ * ")
    (line,) = diff(store, written(tmp_path, text))
    assert line.endswith("are the same sweep.")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_zip_of_an_earlier_format_is_compared(version, tmp_path):
    file, store = (ROOT / f"tests/fixtures/version{version}.{end}" for end in ("toml", "zarr.zip"))
    assert diff(file, store)[0].endswith("are the same sweep.")
    edited = written(tmp_path, file.read_text(encoding="utf-8").replace("seed = [0, 1]", "seed = [1, 2]"))
    assert diff(store, edited)[1:] == ["grid.seed: added 2; removed 0"]


def test_no_code_of_a_store_is_run(tmp_path):
    ran = tmp_path / "ran"
    (tmp_path / "ops.py").write_text(f"open({str(ran)!r}, 'w').close()\ndef T(x): return x/2\n")
    source = {"problem": {"name": "custom", "operator": "ops.py:T", "dim": 1}, "grid": {"algorithm": "Picard"}}
    source |= {"stop": {"max_iterations": 2}, "record": {"layout": "tree"}}
    fixsweep.run(write_sweep(tmp_path / "s.toml", source), tmp_path / "s.zarr", progress=False)
    ran.unlink()
    assert diff(tmp_path / "s.zarr", tmp_path / "s.zarr")[0].endswith("are the same sweep.")
    assert not ran.exists()
