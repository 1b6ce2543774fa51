import pytest
from fixsweep.engine.compiled.calling import Answerer


@pytest.fixture
def careful_calls(monkeypatch):
    """Grows whenever a kernel's quick method is in doubt."""
    calls, answer = [], Answerer._answer

    def counted(self):
        calls.extend([1] * self.pack.call_sites[self.exchange[0]].item.value.is_rare)
        answer(self)

    monkeypatch.setattr(Answerer, "_answer", counted)
    return calls
