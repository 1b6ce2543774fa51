"""The report of a typed problem."""

import html
import re
import tomllib

import numpy as np
import pytest
from fixsweep.results.dataset.loading import loaded
from fixsweep.views.report import how_it_was_run, sentences
from results.typed import STEPS, run, source
from support import assert_same_bits, results


def part(page, name):
    return html.unescape(re.search(rf'<(\w+) id="{name}">(.*?)</\1>', page, re.DOTALL)[2])


@pytest.mark.slow
def test_it_shows_what_was_typed_and_its_sweep_file_repeats_the_run(tmp_path):
    define = 'F(x) = clip(M*x, low, 9) + b  # </pre><script>alert(1)</script> """ \\'
    typed = source(define=define, trace="log", algorithm=["once", "twice"], initial_point=4, **{"lambda": 0.3})
    typed["problem"] |= {"dim": 2, "data": {"M": np.array([[1, 0.5], [0, 1]]), "low": [-np.inf, -9], "b": 0}}
    ds = results(typed)
    page = ds.fixsweep.report(tmp_path / "r.html", "digits").read_text(encoding="utf-8")
    assert "<script>alert(1)" not in page
    assert define in part(page, "typed-problem") and "M = [[1.0, 0.5], [0.0, 1.0]]" in part(page, "typed-problem")
    assert STEPS["twice"] in part(page, "typed-methods")
    assert "Median final digits over the whole grid" in part(page, "findings") and "has no T" in part(page, "theory")
    assert_same_bits(results(tomllib.loads(part(page, "sweep-file"))), ds)


@pytest.mark.slow
def test_no_finding_crowns_an_algorithm_for_never_calling():
    ds = loaded(run(**{"lambda": [0.3, 0.6]}))
    leader = sentences.leader(ds, "calls_F")
    assert re.match(r"Over the whole grid, once .* lowest median number of calls of F.*never called: blind\.", leader)
    assert sentences.tuned_leader(ds, ds.fixsweep.best("calls_F")).endswith("by once (λ = 0.6).")
    assert "once beats every other ranked" in sentences.closest_contest(
        ds.fixsweep.compare("calls_F"), False, ["blind"]
    )


@pytest.mark.parametrize("key", ["define", "Define"])
def test_definitions_as_a_list_of_lines(key):
    typed = source(algorithm=["once"]) | {"problem": {"dim": 1, key: ["F(x) = k*x", "k = 1"]}}
    assert how_it_was_run.typed_problems(loaded(results(typed))) == [("", "F(x) = k*x\nk = 1")]
