import fixsweep
import pytest
import storeless
from fixsweep.results.dataset.caution import carried
from support import sweep


@pytest.fixture(scope="module")
def recomputed():
    """One method meets its rule by taking tiny steps. Recomputing drops the residuals that show it."""
    tables = {"a: creeping": {"steps": "x_next = x + 1e-9*(T(x) - x)"}}
    stop = {"error": "norm(x_next - x)", "tolerance": 1e-6}
    problem = {"dim": 2, "solution": 0, "define": "T(x) = x/2"}
    source = sweep(problem, stop, tables=tables, algorithm=["Picard", *tables], initial_point=5)
    return storeless.results(source).fixsweep.at_tolerance(1e-4)


def test_a_stall_is_carried_as_data_and_through_an_export(recomputed, tmp_path):
    (caution,) = carried(recomputed)
    assert (caution.check, caution.algorithm) == ("stall", "a: creeping")
    exported = fixsweep.open(recomputed.fixsweep.export(tmp_path / "runs.nc"))
    assert carried(exported) == [caution]
    assert str(caution) in exported.fixsweep.compare().attrs["notes"]


def test_an_earlier_releases_export_has_only_the_notes_and_gives_the_same_table(recomputed):
    earlier = recomputed.copy()
    del earlier.attrs["cautions"]
    assert carried(earlier) == carried(recomputed)
    assert earlier.fixsweep.table().attrs == recomputed.fixsweep.table().attrs
    assert recomputed.assign_attrs(notes=[]).fixsweep.table().attrs["best"] != earlier.fixsweep.table().attrs["best"]
