"""The searches of several methods, side by side: each generation is one sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fixsweep.studies.search.outcomes import DIMENSION
from fixsweep.studies.variation import Variation
from fixsweep.sweep.description.sweep_tables import Table


def with_tries(variation: Variation, tries: Mapping[str, Sequence[Table]]) -> Variation:
    """Each of these methods gets a dimension of its own, with a place for each of its tries."""
    for label, rows in tries.items():
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        variation = variation.with_own(label, columns, DIMENSION)
    # A box would cross each method's tries with those of the others.
    layout = "tree" if len(variation.algorithms) > 1 else "box"
    return replace(variation, record=variation.record | {"layout": layout})
