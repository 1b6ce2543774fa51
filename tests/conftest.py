import gc
import os
import shutil

import pytest


def pytest_collection_finish():
    """The libraries' objects live for ever, and each full collection would visit them all."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"require_program", "start"} & {*item.fixturenames}:
            item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skipping((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skipping((yield))


def _without_skipping(report):
    """In CI a skip, for whatever reason, would hide a test that no longer runs."""
    if report.skipped and os.environ.get("FIXSWEEP_REQUIRE_PROGRAMS"):
        report.outcome = "failed"
        report.longrepr = f"FIXSWEEP_REQUIRE_PROGRAMS is set, so nothing may skip. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def require_program():
    """The path of a system program. Without it the test skips."""

    def find(name):
        path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
        if path is None:
            pytest.skip(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session", autouse=True)
def private_kernel_cache(tmp_path_factory):
    """One fresh cache for all test processes, so that the user's own plays no part."""
    base = tmp_path_factory.getbasetemp()
    os.environ["FIXSWEEP_CACHE_DIR"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")
