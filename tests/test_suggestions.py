import pytest
from fixsweep.catalogue.methods import ALL_NAMES, METHODS
from fixsweep.errors import nearest, suggestion


@pytest.mark.slow
def test_every_swap_of_two_letters_leads_back_first():
    for name in ALL_NAMES:
        for at in range(len(name) - 1):
            slip = name[:at] + name[at + 1] + name[at] + name[at + 2 :]
            assert nearest(slip, ALL_NAMES)[0] == name, slip


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("MIVMA", "Did you mean 'MIMVA' or 'MIMA'?"),
        ("mimxa", "Did you mean 'MIMA', 'MIMHA' or 'MIMVA'?"),
        ("Picrad", "Did you mean 'Picard'?"),
        ("Newton", "Choose from: Picard, Mann"),
    ],
)
def test_up_to_three_near_names_are_offered(word, expected):
    assert suggestion(word, METHODS).startswith(expected)
