import ctypes
import os
import sys
import threading

import pytest
from fixsweep.cli.main import app
from fixsweep.running.work import process_wide
from typer.testing import CliRunner


class Accelerate(threading.local):
    """As in macOS 15: each thread has a mode, 0 for many threads and 1 for one."""

    mode = 0

    def BLASGetThreading(self):
        return self.mode

    def BLASSetThreading(self, mode):
        self.mode = mode


@pytest.mark.parametrize(("library", "within"), [(Accelerate(), 1), (object(), None)], ids=["macOS 15", "macOS 14"])
def test_apples_blas_has_one_thread_while_runs_are_computed(library, within, monkeypatch):
    with monkeypatch.context() as mac:
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(ctypes, "CDLL", {"/System/Library/Frameworks/Accelerate.framework/Accelerate": library}.get)
        found = process_wide._accelerate.__wrapped__()
    monkeypatch.setattr(process_wide, "_accelerate", lambda: found)
    with process_wide.one_blas_thread():
        assert getattr(library, "mode", None) == within
    assert not getattr(library, "mode", None)


@pytest.mark.parametrize("command", ["demo", "paper"])
def test_the_shipped_sweeps_start_with_one_thread_of_apples_blas(command, tmp_path, monkeypatch):
    def stop(*_):
        sys.exit(os.environ["VECLIB_MAXIMUM_THREADS"])

    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    monkeypatch.setattr("fixsweep.run", stop)
    assert CliRunner().invoke(app, [command, "-o", str(tmp_path)]).exception.code == "1"
