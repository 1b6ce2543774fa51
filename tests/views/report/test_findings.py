import numpy as np
import pytest
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.report import sentences
from fixsweep.views.report.sections import sections
from results.handmade import AT_LIMIT, CONVERGED, DIVERGED, PENDING, from_results
from support import results, sweep


def test_outcome_counts_every_run():
    ds = from_results(np.ones(5), [CONVERGED, CONVERGED, AT_LIMIT, DIVERGED, PENDING], seed=range(5))
    assert sentences.outcome(ds).startswith(
        "Of 5 runs, 2 reached the tolerance of 1e-06, 1 hit the limit of 1,000 updates, "
        "1 diverged and 1 did not run yet."
    )


def test_a_method_that_diverges_fast_does_not_lead():
    ds = from_results([1, 50, 50, 70], [DIVERGED, CONVERGED, CONVERGED, CONVERGED], algorithm=list("ABCD"))
    assert sentences.leader(ds, "iterations") == (
        "Over the whole grid, B (50, 100% converged) and C (50, 100% converged) share the lowest median "
        "iteration count; next is D (70, 100% converged)."
    )
    assert sentences.leader(ds.sel(algorithm=["A"]), "iterations").startswith("No algorithm converged")


def test_a_close_contest_is_not_called_a_win():
    counts = [[9] * 9, [1, 2, 1, 2, 1, 2, 1, 2, 2], [2, 1, 2, 1, 2, 1, 2, 1, 1]]
    ds = from_results(counts, algorithm=list("ABC"), seed=range(9))
    sentence = sentences.closest_contest(ds.fixsweep.compare(), tuned=False)
    assert "C wins 56% of 9 pairs against its closest rival, B" in sentence and "does not separate" in sentence
    assert "separate" not in sentences.closest_contest(ds.sel(algorithm=["A", "C"]).fixsweep.compare(), tuned=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "is_suggested"),
    [
        ({"dim": 1, "solution": 0, "define": "T(x) = x/2"}, True),
        ({"name": "worst-case", "assume": {"T": "contraction(0.5)"}}, False),
    ],
)
def test_the_audit_is_suggested_only_where_it_can_be_run(problem, is_suggested):
    ds = loaded(results(sweep(problem, 3, algorithm=["Mann", "Halpern"], psi=[0.1, 0.2, 0.3])))
    findings = " ".join(finding for section in sections(ds) for finding in section.findings)
    assert "No algorithm is put first while a caution stands." in findings
    assert ("fixsweep audit" in findings) == is_suggested


def test_each_algorithms_main_influence():
    ds = from_results([[1, 1, 5, 5], [1, 5, 1, 5]], algorithm=["A", "B"], eta=[3, 4], nu=["a", "b"])
    assert sentences.main_influences(ds, ds.fixsweep.sensitivity()).endswith("η for A (1.00); νₙ for B (1.00).")
