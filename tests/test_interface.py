"""What an editor shows of the Python interface is what it takes."""

from inspect import signature
from typing import get_args

import fixsweep
import pytest
from fixsweep.accessor import PlotKind
from fixsweep.views.plots.kinds import KINDS
from support import results, sweep


def test_the_kinds_and_options_of_plots_are_in_the_signatures():
    assert get_args(PlotKind) == tuple(KINDS)
    options = {name for builder in KINDS.values() for name in signature(builder).parameters} - {"ds"}
    for name in ("plot", "figure", "save_plot"):
        parameters = signature(getattr(fixsweep.SweepAccessor, name)).parameters.values()
        assert {item.name for item in parameters if item.kind is item.KEYWORD_ONLY} == options


def test_the_exported_class_is_the_accessor_and_names_a_misspelt_option():
    ds = results(sweep())
    assert isinstance(ds.fixsweep, fixsweep.SweepAccessor)
    with pytest.raises(fixsweep.InputError, match="Did you mean 'panels'"):
        fixsweep.SweepAccessor(ds).figure(panel="seed")
    with pytest.raises(fixsweep.InputError, match="no option 'zoom'"):
        ds.fixsweep.plot("heatmap", zoom=True)


def test_every_engine_in_the_signature_runs():
    engines = get_args(signature(fixsweep.run).parameters["engine"].annotation)
    assert [results(sweep(), engine).iterations.item() for engine in engines] == [20, 20, 20]
