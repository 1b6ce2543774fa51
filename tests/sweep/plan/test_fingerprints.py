"""What released stores know their runs by does not change, however the code is renamed or moved."""

import json
from dataclasses import dataclass

import pytest
from fixsweep.catalogue.problems.imaging.blurs import Blur
from fixsweep.language.graphs.frozen import FROZEN_NAMES, frozen_text
from fixsweep.language.graphs.graph import Routine, held_nodes
from fixsweep.language.spaces.space import Space
from fixtures.fingerprints import GOLDEN, facts, loaded, sweeps

SWEEPS = sweeps()


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_fingerprint_is_what_it_was(name):
    assert facts(SWEEPS[name]) == json.loads(GOLDEN.read_text())[name]


def test_every_routine_has_a_golden_fingerprint_and_a_name_of_its_own():
    used = set()
    for name in (name for name in SWEEPS if name.startswith(("routines", "method Anderson"))):
        sweep = loaded(SWEEPS[name]).sweep
        nodes = sweep.program(sweep.algorithms[0]).nodes
        used |= {
            item.value.function
            for item in (*nodes, *held_nodes(nodes))
            if item.op in ("routine", "python") and type(item.value.function).__name__ == "function"
        }
    assert {name for function, name in FROZEN_NAMES.items() if function not in used} == set()
    assert len(set(FROZEN_NAMES.values())) == len(FROZEN_NAMES)


def test_names_and_fields_of_the_code_play_no_part(monkeypatch):
    @dataclass(frozen=True)
    class Wider(Space):
        unused: int = 0

    assert frozen_text(Wider(4, (0.0, 1.0))) == frozen_text(Space(4, (0.0, 1.0)))
    for function in FROZEN_NAMES:
        for attribute in ("__name__", "__qualname__", "__module__"):
            monkeypatch.setattr(function, attribute, "moved")
    for kind in (Space, Blur, Routine):
        monkeypatch.setattr(kind, "__repr__", lambda _: "renamed")
    for name in (name for name in SWEEPS if name.startswith("routines")):
        assert facts(SWEEPS[name]) == json.loads(GOLDEN.read_text())[name]


@pytest.mark.parametrize("value", [Routine(len), (1, [object()])])
def test_what_has_no_frozen_name_cannot_enter_a_digest(value):
    with pytest.raises(TypeError, match="frozen"):
        frozen_text(value)
