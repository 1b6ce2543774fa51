import pytest
from fixsweep.running.clusters.placement import Placement
from fixsweep.running.work.progress import Reporter
from fixsweep.studies.audit.bench import Bench
from fixsweep.studies.audit.whole_audit import subject_of
from fixsweep.sweep.load import load_sweep


@pytest.fixture
def subject(tmp_path_factory):
    def of(source, *args, budget=120):
        bench = Bench(tmp_path_factory.mktemp("audit"), Placement(), Reporter(quiet=True), budget)
        return subject_of(load_sweep(source), bench, *args)

    return of
