import platform

import pytest
from fixsweep import InputError, WorkError
from fixsweep.running.store import lease
from fixsweep.running.store.addresses import locate
from fixsweep.running.store.lock import LOCK_KEY, locked
from support import wait_until


@pytest.fixture
def move_to(monkeypatch):
    """As under Lustre's localflock, where a lock on one node means nothing on another."""
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", lambda *_: None)
    monkeypatch.setattr(lease, "_HEARTBEAT", 0.02)
    return lambda node: monkeypatch.setattr(platform, "node", lambda: node)


def test_a_driver_on_another_node_is_refused_until_the_first_has_ended(tmp_path, move_to):
    with locked(locate(tmp_path)) as check:
        move_to("second")
        with pytest.raises(InputError, match="another fixsweep run is using"), locked(locate(tmp_path)):
            pass
        check()
    assert (tmp_path / LOCK_KEY).read_bytes() == b""


@pytest.mark.slow
def test_a_suspended_driver_learns_that_it_was_replaced(tmp_path, move_to, monkeypatch):
    def is_told():
        try:
            return first()
        except WorkError as error:
            return "taken this store over" in str(error)

    monkeypatch.setattr(lease, "_SILENCE", 0.1)
    monkeypatch.setattr(lease, "_HEARTBEAT", 2)  # as good as suspended, beside that silence
    with locked(locate(tmp_path)) as first:
        move_to("second")
        with locked(locate(tmp_path)) as second:
            wait_until(is_told, 30)
            second()


def test_a_dead_driver_on_this_node_is_not_waited_for(tmp_path, monkeypatch):
    with locked(locate(tmp_path)):
        left_behind = (tmp_path / LOCK_KEY).read_bytes()
    (tmp_path / LOCK_KEY).write_bytes(left_behind)
    monkeypatch.setattr(lease, "_SILENCE", None)  # a wait for silence would raise
    with locked(locate(tmp_path)):
        assert (tmp_path / LOCK_KEY).read_bytes() not in (b"", left_behind)
