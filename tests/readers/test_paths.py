import ntpath
import os

import pytest
from fixsweep.errors import InputError
from fixsweep.readers.data_files import read_table
from fixsweep.readers.paths import resolve_path


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "data").mkdir()
    path = tmp_path / "data" / "towns.csv"
    path.write_text("1,2\n")
    return path


@pytest.mark.parametrize(
    "typed", ["data/towns.csv", r"data\towns.csv", r".\Data\TOWNS.CSV", ' "data/towns.csv" ', "data/../data/towns.csv"]
)
def test_finds_a_file_however_it_is_typed(typed, towns, tmp_path):
    assert resolve_path(typed, tmp_path).samefile(towns)


def test_absolute_and_home_paths_ignore_the_folder(towns, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    assert resolve_path(str(towns), tmp_path / "elsewhere") == towns
    assert resolve_path(r"~\data\towns.csv", tmp_path / "elsewhere") == towns


def test_accents_match_as_macos_stores_them(tmp_path):
    (tmp_path / "Sta\u0308dte.csv").write_text("1")
    assert resolve_path("St\u00e4dte.csv", tmp_path).read_text() == "1"


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("data/town.csv", "Did you mean 'towns.csv'"),
        ("dta/towns.csv", "Did you mean 'data'"),
        ("data/towns.csv/x", "cannot find"),
        ("x" * 5000, "cannot find"),
        ("", "not a file name"),
        ("a\0b", "not a file name"),
    ],
    ids=lambda text: text[:20],
)
def test_a_missing_file_is_explained(typed, message, towns, tmp_path):
    with pytest.raises(InputError, match=message):
        resolve_path(typed, tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="there are drives")
def test_a_drive_letter_is_explained(tmp_path):
    with pytest.raises(InputError, match="relative to the sweep file"):
        resolve_path(r"C:\Users\me\towns.csv", tmp_path)


def test_two_spellings_are_never_chosen_between(towns, tmp_path):
    other = towns.with_name("Towns.csv")
    if other.exists():
        pytest.skip("this file system ignores letter case")
    other.write_text("3,4\n")
    assert resolve_path("data/Towns.csv", tmp_path) == other
    with pytest.raises(InputError, match=r"Towns\.csv or towns\.csv"):
        resolve_path("data/TOWNS.csv", tmp_path)


@pytest.mark.parametrize("name", ["towns[1].csv", "{towns,x}.csv", "towns (1)+.csv", "%TEMP%.csv", "~towns.csv"])
def test_a_name_is_never_a_pattern_or_a_home_folder(name, tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", "/Users/me")
    monkeypatch.setenv("USERNAME", "me")
    for decoy in ("towns1.csv", "towns.csv"):
        (tmp_path / decoy).write_text("3,4\n")
    (tmp_path / name).write_text("1,2\n")
    assert read_table(resolve_path(name, tmp_path), {}).values.tolist() == [[1, 2]]


def test_a_url_is_not_fetched(tmp_path):
    with pytest.raises(InputError, match="Download the file"):
        resolve_path("s3://bucket/towns.csv", tmp_path)


def test_a_file_that_another_program_has_locked(towns, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")  # how Windows reports a sharing violation

    monkeypatch.setattr(type(towns), "open", locked)
    with pytest.raises(InputError, match="open in Excel, close it"):
        read_table(towns, {})
