"""`init STORE`: a colleague who has only the store gets its sweep, and learns nothing of its owner."""

import hashlib
import json
import shutil
from datetime import UTC, datetime

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError
from fixsweep.cli.main import app
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.metadata import open_store
from fixsweep.running.store.root import update_attributes
from fixsweep.sweep import handover
from fixsweep.sweep.document.settings import edited
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.privacy import private_comment
from support import ROOT, snapshot, sweep, write_sweep
from test_docs import follow
from typer.testing import CliRunner

TEXT = """# Ask jdoe. The data are in {home}/data/a.csv (2020), or C:\\Users\\Jane Doe\\a
[problem]
dim = 2
define = '''
T(x) = (A*x + B*x + M*x)/9 + v  # as in {home}/notes
'''
[problem.data]
A = "../data/a.csv"  # see https://doi.org/10.1/x
B = {{ file = '"{home}/other/a.csv"' }}
M = 'in\\c.csv'
v = "{home}/work/v.csv"

[grid]
algorithm = ["Mann", "mine"]
ψ = [0.5, 0.7]

[algorithm.mine]
steps = "x_next = T(x)  % by jdoe, in {home}/mine.m"

[stop]
max_iterations = 3
"""
DATA = {"data/a.csv": "1,0\n0,2\n", "other/a.csv": "1,1\n0,2\n", "work/in/c.csv": "1,3\n0,2\n", "work/v.csv": "1\n2\n"}


def init(store, folder):
    done = CliRunner().invoke(app, ["init", str(store), "-o", str(folder)], catch_exceptions=False)
    return done.stdout.splitlines()[0], done.stderr


def assert_same_sweep(file, store):
    found, stored = load_sweep(file).description, open_store(locate(store)).description
    assert {key: mark.digest for key, mark in found.identity.items()} == {
        key: mark.digest for key, mark in stored.identity.items()
    }


def run(source, store, **options):
    fixsweep.run(source, store, progress=False, **options)
    return store


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("users") / "jdoe"
    for name, text in (DATA | {"work/s.toml": TEXT.format(home=home.as_posix())}).items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOGNAME", "jdoe")
        run(home / "work/s.toml", home / "s.zarr")
        settings = ['record.layout="tree"', f"problem.data.M='{home}/data/a.csv'"]
        run(edited(str(home / "work/s.toml"), settings), home / "set.zarr", reuse=home / "s.zarr")
    return home


@pytest.fixture
def store(home, tmp_path):
    return shutil.copytree(home / "s.zarr", tmp_path / "s.zarr")


@pytest.mark.parametrize(("name", "file"), [("s.zarr", "s.toml"), ("set.zarr", "s-as-run.toml")])
def test_a_zip_gives_the_same_sweep_and_holds_nothing_private(home, tmp_path, name, file):
    archive = shutil.make_archive(tmp_path / "sent", "zip", home / name)
    written, said = init(archive, tmp_path / "new/out")
    assert written == str(tmp_path / "new/out" / file) and "Missing" not in said
    assert_same_sweep(written, home / name)
    assert {path.name for path in tmp_path.iterdir()} == {"sent.zip", "new"}
    everything = b"".join(snapshot(home / name).values())
    assert [word for word in ("jdoe", "Doe", home.parent.name) if word.encode() in everything] == []


def test_the_text_keeps_its_comments_and_spelling(store, tmp_path):
    init(store, tmp_path)
    text = (tmp_path / "s.toml").read_text(encoding="utf-8")
    assert all(part in text for part in ("(2020)", "# see https://doi.org/10.1/x", "ψ = [0.5, 0.7]", r"'in\c.csv'"))


@pytest.mark.parametrize("comment", ["# 1/(n+1), x/n/2 and/or a / b", "# ../data/a.csv", "# ~1/n", r"# $\xi_n$"])
def test_a_comment_without_an_absolute_path_stays(comment):
    assert private_comment(comment) == comment


@pytest.mark.parametrize(
    "path",
    [
        "/home/ann",
        "~ann/a.csv",
        "/Users/Jo ann/a b.csv",
        r"\\host\ann\a",
        "file:///d/ann",
        "hpc:/x/ann/",
        "../../home/ann",
    ],
)
def test_a_comment_loses_an_absolute_path(path):
    assert "ann" not in private_comment(f"# from {path}")


def test_a_store_has_its_date_and_the_stores_given_on_a_resume(home, tmp_path):
    before = datetime.now(UTC).replace(microsecond=0)
    store = run(home / "work/s.toml", tmp_path / "new.zarr", reuse=home / "s.zarr")
    begun = fixsweep.open(store).attrs["begun_at"]
    assert before <= datetime.fromisoformat(begun) <= datetime.now(UTC)
    next(store.glob("status/c.*")).unlink()
    attributes = fixsweep.open(run(home / "work/s.toml", store, reuse=home / "set.zarr")).attrs
    ids = {fixsweep.open(home / name).attrs["store_id"]: name for name in ("s.zarr", "set.zarr")}
    assert (json.loads(attributes["reused"]), attributes["begun_at"]) == (ids, begun)


def test_a_dict_is_written_out(tmp_path):
    source = sweep("ball-feasibility", 2, origin_radius=[1, np.inf], eta=np.linspace(3, 4, 3))
    store = run(source, tmp_path / "s.zarr")
    assert_same_sweep(init(store, tmp_path)[0], store)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_store_of_an_earlier_format_is_written_out(version, tmp_path):
    store = ROOT / f"tests/fixtures/version{version}.zarr.zip"
    assert_same_sweep(init(store, tmp_path)[0], store)


def test_python_functions_are_said_to_be_missing(tmp_path):
    def mine(x, T):
        return (x + T(x)) / 2

    source = sweep({"name": "custom", "operator": np.cos, "dim": 1}, 2, algorithm=[mine])
    _, said = init(run(source, tmp_path / "s.zarr"), tmp_path)
    assert "Missing: problem.operator" in said and "Missing: algorithm.mine" in said and "Next" not in said


def test_what_is_not_kept_is_named_and_completes_the_sweep(tmp_path, monkeypatch):
    import openpyxl

    monkeypatch.setattr(handover, "MAX_BYTES", 10_000)
    texts = {
        "ops.py": "def g(x): return x/2\n",
        "big.csv": f"#{'x' * 10_000}\n1\n2\n",
        "own.csv": "# /home/ann/a\n1\n3\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    book = openpyxl.Workbook()
    book.active.append([1, 4])
    book.save(tmp_path / "book.xlsx")
    data = {"a": "big.csv", "b": "own.csv", "c": "book.xlsx"}
    problem = {"dim": 2, "define": "T(x) = g(x) + a + b + c", "data": data, "functions": {"g": "ops.py:g"}}
    store = run(write_sweep(tmp_path / "s.toml", sweep(problem, 2)), tmp_path / "s.zarr")
    written, said = init(store, tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["s.toml"]
    for name in (*texts, "book.xlsx"):
        assert f"Missing: {name}" in said and hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() in said
        shutil.copy(tmp_path / name, tmp_path / "out")
    assert_same_sweep(written, store)


def test_damaged_copies_are_not_written(store, tmp_path):
    next(path for path in store.glob("status/data-*") if path.read_text() == DATA["work/v.csv"]).write_text("1\n3\n")
    (store / "status/sweep.toml").write_text("[damaged]")
    _, said = init(store, tmp_path / "out")
    assert "Missing: v.csv: the store's copy is damaged" in said and not (tmp_path / "out/v.csv").exists()
    assert "Missing: the sweep file's text" in said
    assert "psi = [0.5, 0.7]" in (tmp_path / "out/s.toml").read_text()


@pytest.mark.parametrize(
    "name", ["../x.csv", "{}/x.csv", "C:x.csv", r"..\x.csv", "a/../../x", "ops.py", ".rc", "v.csv/x"]
)
def test_no_name_in_an_edited_store_leads_outside(store, tmp_path, name):
    listed = json.loads((store / "status/kept.json").read_text())
    listed["files"][name.format(tmp_path)] = listed["files"]["v.csv"]
    (store / "status/kept.json").write_bytes(data := json.dumps(listed).encode())
    update_attributes(locate(store), {"kept": hashlib.sha256(data).hexdigest()})
    with pytest.raises(InputError, match="nothing is written"):
        init(store, tmp_path / "out")
    assert [*tmp_path.iterdir()] == [store]


def test_nor_does_the_name_of_its_sweep_file(store, tmp_path):
    update_attributes(locate(store), {"sweep_file": "../s.toml"})
    assert init(store, tmp_path / "out")[0] == str(tmp_path / "out/sweep.toml")


@pytest.mark.parametrize("obstacle", ["a file", "a link to a folder", "a link to nothing"])
def test_with_anything_in_the_way_nothing_is_written(store, tmp_path, obstacle):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    out.mkdir(), elsewhere.mkdir()
    if obstacle == "a file":
        (out / "v.csv").write_text("mine")
    elif obstacle == "a link to a folder":
        (out / "in").symlink_to(elsewhere)
    else:
        (out / "v.csv").symlink_to(elsewhere / "v.csv")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="another folder"):
        init(store, out)
    assert snapshot(tmp_path) == before


@pytest.mark.slow
def test_the_guide(tmp_path):
    said = follow("docs/tracking.md", tmp_path)
    assert "30 of 150 runs; 120 reused" in said and "Computed 30 distinct runs and reused 120" in said
    assert "grid.eta: added 5; removed 10, 50" in said
    assert_same_sweep(tmp_path / "colleague/starter-as-run.toml", tmp_path / "fine.zarr")
