"""`auto` goes by these prices, and the engines differ in their last bits, so a released sweep's may not move."""

import pytest
from fixsweep.sweep.load import load_sweep
from fixsweep.sweep.plan import costs
from support import ROOT

# What fixsweep 0.3.0 estimated, in seconds on the NumPy engine and on the compiled one.
RELEASED = {
    "elastic-net": (0.11446, 0.00041611),
    "split-feasibility": (0.65175, 0.0090384),
    "tan-zhou-qin": (0.13849, 0.00040912),
    "malitsky": (0.50238, 0.0018703),
}


@pytest.mark.parametrize("name", RELEASED)
def test_careful_formulas_and_the_causes_of_faults_have_no_price(name):
    sweep = load_sweep(ROOT / f"sweeps/{name}.toml").sweep
    found = [sum(costs.seconds(sweep, item, engine) for item in sweep.algorithms) for engine in ("numpy", "compiled")]
    assert found == pytest.approx(RELEASED[name], rel=1e-4)
