import json
import warnings
from dataclasses import replace

import fixsweep
import pytest
import storeless
from fixsweep.sweep.description.attributes import attributes_of, read_description
from fixsweep.sweep.description.records import History, Swept
from fixsweep.sweep.load import load_sweep
from support import ROOT, sweep

ODDLY_SPELLED = {
    "Problem": {"Name": "fermat-weber", "Shift": 2, "Define": "T_g(x) = x"},
    "grid": {
        "Algorithm": ["MIMVA", "mine", "variant"],
        "η": [3, 10],
        "Initial-Point": "100*rand",
        "pair": {"Paired": {"ψ": ["1/(n+1)", "1/(n+2)"], "nu": [0.3, 0.4]}},
    },
    "algorithm": {"mine": {"Steps": "x_next = a*T(T_g(x))", "a": 0.5}, "variant": {"Method": "mine", "a": [0.1, 0.2]}},
    "stop": {"max_iterations": 3},
}


def loaded_description(source):
    with warnings.catch_warnings(action="ignore"):
        return load_sweep(source).description


def test_keys_have_one_spelling_and_a_variant_stands_alone():
    description = loaded_description(ODDLY_SPELLED)
    tables = description.tables.as_sweep()
    assert list(tables["problem"]) == ["name", "shift", "define"]
    assert list(tables["grid"]) == ["algorithm", "eta", "initial_point", "pair"]
    assert list(tables["grid"]["pair"]["paired"]) == ["psi", "nu"]
    assert tables["algorithm"]["variant"] == {"steps": "x_next = a*T(T_g(x))", "a": [0.1, 0.2]}
    assert description.algorithms["MIMVA"].values["eta"] == Swept("eta")
    assert loaded_description(tables).identity == description.identity


@pytest.mark.parametrize("name", ["demo", "deblur", "suite-variational", None])
def test_a_description_is_read_back_as_it_was_written(name):
    description = loaded_description(ROOT / f"sweeps/{name}.toml" if name else ODDLY_SPELLED)
    found = read_description(json.loads(json.dumps(attributes_of(description))) | {"format_version": 4})
    of_the_layout = {part: getattr(description, part) for part in ("sizes", "calls", "metrics", "references")}
    assert replace(found, history=History(), **of_the_layout) == description


def test_a_store_gives_back_the_description_that_loading_gave(tmp_path):
    ds = fixsweep.run(ODDLY_SPELLED, tmp_path / "s.zarr", progress=False)
    found = read_description(ds.attrs)
    assert replace(found, history=History()) == loaded_description(ODDLY_SPELLED)
    assert found.history.begun_by == fixsweep.__version__


@pytest.mark.parametrize("own", ["a.csv", "1.2", ["a.csv", "b.csv"]])
def test_a_users_own_attribute_under_one_of_our_names_changes_no_summary(own):
    ds = storeless.results(sweep(seed=[0, 1]))
    noted = ds.assign_attrs(dict.fromkeys(["files", "versions", "identity", "failures", "explanation"], own))
    assert noted.fixsweep.summary().equals(ds.fixsweep.summary())


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_one_reader_serves_every_format(version):
    found = read_description(fixsweep.open(ROOT / f"tests/fixtures/version{version}.zarr.zip").attrs)
    now = loaded_description(ROOT / f"tests/fixtures/version{version}.toml")
    assert found.history.format_version == version
    assert (found.sizes, found.tables.grid, found.tables.stop) == (now.sizes, now.tables.grid, now.tables.stop)
    for label, record in now.algorithms.items():
        assert (found.algorithms[label].reads, found.algorithms[label].method) == (record.reads, record.method)


def test_keys_that_an_earlier_format_kept_as_typed_are_respelled():
    description = loaded_description(ODDLY_SPELLED)
    typed = {
        "problem": ODDLY_SPELLED["Problem"],
        "grid": ODDLY_SPELLED["grid"],
        "algorithm": ODDLY_SPELLED["algorithm"],
    }
    tables = read_description(attributes_of(description) | {"sweep": json.dumps(typed), "format_version": 3}).tables
    assert tables.problems == description.tables.problems
    assert list(tables.grid) == list(description.tables.grid)
    assert tables.algorithms["mine"] == description.tables.algorithms["mine"]
