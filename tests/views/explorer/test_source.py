"""A store that is replaced, removed or left unfinished while it is explored."""

import shlex
import shutil
import subprocess
import sys
from functools import cache

import dask
import fixsweep
import pytest
from fixsweep.errors import WorkError
from fixsweep.running.store.direct import OwnReader
from fixsweep.views.explorer import store_watch
from fixsweep.views.explorer.progress import progress_html, stop_notice
from fixsweep.views.explorer.source import Source
from fixsweep.views.explorer.view import View
from support import wait_until
from views.explorer.explored import SWEEPS, copy_of_store, original, source_of

# Each joins labels and numbers that are in memory to what it reads from the store.
VIEWS = [View("convergence", by=("eta",)), View("table", tolerance=0.5, by=("eta", "seed"))]
OTHERS = ["other labels", "other tolerance", "other grid", "tree"]


def shown(snapshot, view):
    found = snapshot.answer(view)
    return found.content.drop(columns="Time (s)").to_csv() if view.kind == "table" else found.files["csv"]()


@cache
def truth(name, view):
    return shown(source_of(original(name)).snapshot, view)


def assert_never_mixed(source, name):
    """Of a source whose store has just given way to this one."""
    for view in VIEWS:
        with pytest.raises(WorkError, match="replaced or removed"):
            shown(source.snapshot, view)
    source.refresh()
    assert not source.trouble
    assert [shown(source.snapshot, view) for view in VIEWS] == [truth(name, view) for view in VIEWS]


@pytest.mark.slow
def test_every_answer_is_of_one_store(tmp_path):
    source, before = source_of(copy_of_store(tmp_path, "small")), "small"
    for name in OTHERS:
        assert truth(name, VIEWS[0]) != truth(before, VIEWS[0])
        download = source.snapshot.answer(VIEWS[1]).files["csv"]
        copy_of_store(tmp_path, before := name)
        with pytest.raises(WorkError, match="replaced or removed"):
            download()
        assert_never_mixed(source, name)


def test_so_it_is_after_overwrite(tmp_path):
    source = source_of(store := copy_of_store(tmp_path, "small"))
    fixsweep.run(SWEEPS["other labels"], store, overwrite=True, engine="numpy", progress=False)
    assert_never_mixed(source, "other labels")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("form", ["copy.zarr", "export.nc", "sent.zip"])
def test_so_it_is_for_a_copy(form, tmp_path):
    def write(name):
        if form.endswith(".zip"):
            shutil.make_archive(tmp_path / "sent", "zip", original(name))
        elif form.endswith(".nc"):
            fixsweep.open(original(name)).fixsweep.export(tmp_path / form)
        else:  # with the same attributes each time
            ds = fixsweep.open(original(name)).load().assign_attrs(store_id="0")
            ds.to_zarr(tmp_path / form, mode="w")

    write("small")
    source = source_of(tmp_path / form)
    write("other labels")
    assert_never_mixed(source, "other labels")


@pytest.mark.parametrize("other", ["other labels", "other grid"])
def test_what_was_read_while_another_store_stood_in_is_forgotten(other, tmp_path, monkeypatch):
    source, read, swaps = source_of(copy_of_store(tmp_path, "small")), OwnReader.__call__, [other]

    def swap_and_read(reader, block_id=()):
        while swaps:
            copy_of_store(tmp_path, swaps.pop())
        return read(reader, block_id)

    with monkeypatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(OwnReader, "__call__", swap_and_read)
        with pytest.raises(WorkError, match="replaced or removed"):
            shown(source.snapshot, VIEWS[0])
    copy_of_store(tmp_path, "small")
    with pytest.raises(WorkError, match="changed while it was read"):
        shown(source.snapshot, VIEWS[0])
    source.refresh()
    assert shown(source.snapshot, VIEWS[0]) == truth("small", VIEWS[0])


def test_a_removed_store_is_missed_until_there_is_another(tmp_path):
    source = source_of(store := copy_of_store(tmp_path, "small"))
    shutil.rmtree(store)
    source.refresh()
    assert "there is no store here" in source.trouble and progress_html(source) == ""
    copy_of_store(tmp_path, "tree")
    assert_never_mixed(source, "tree")


@pytest.mark.parametrize("is_replaced_first", [False, True])
def test_a_notebooks_dataset_is_refused_once_its_store_is_replaced(is_replaced_first, tmp_path):
    store = copy_of_store(tmp_path, "small")
    lazy, in_memory = fixsweep.open(store), fixsweep.open(store).load()
    copy_of_store(tmp_path, "other labels" if is_replaced_first else "small")
    on_disk, whole = Source(lambda: lazy, None), Source(lambda: in_memory, None)
    copy_of_store(tmp_path, "other labels")
    for source in (on_disk, whole):
        source.refresh(always=True)
    with pytest.raises(WorkError, match=r"Open it again with fixsweep\.open"):
        shown(on_disk.snapshot, VIEWS[0])
    assert "replaced" in on_disk.trouble and not whole.trouble
    assert shown(whole.snapshot, VIEWS[0]) == truth("small", VIEWS[0])


def test_a_dataset_from_an_address_that_only_xarray_opens_is_shown():
    ds = fixsweep.open(original("small"))
    ds.encoding["source"] = "memory://s.zarr"
    assert shown(Source(lambda: ds, None).snapshot, VIEWS[0]) == truth("small", VIEWS[0])


HOLD = """import sys
from fixsweep.running.store import addresses, lease, lock
lease._HEARTBEAT = 0.05
with lock.locked(addresses.locate(sys.argv[1])):
    sys.stdin.read()"""


@pytest.mark.slow
def test_a_driver_that_was_killed_is_told_from_one_at_work(tmp_path, monkeypatch):
    store = copy_of_store(tmp_path, "balls", without="*/c.1.*")
    source = source_of(store)

    def looks(state):
        source.refresh()
        return state in progress_html(source)

    with subprocess.Popen([sys.executable, "-c", HOLD, store], stdin=subprocess.PIPE) as driver:
        wait_until((store / "status/driver.lock").exists)
        wait_until(lambda: looks("Running. 320 of 640 runs done"))
        assert stop_notice(source) == ""
        driver.kill()
    assert (store / "status/driver.lock").read_bytes()
    monkeypatch.setattr(store_watch, "_SILENCE", 0.2)
    wait_until(lambda: looks("Stopped. 320 of 640"))
    command = shlex.split(stop_notice(source).partition("320 runs to do. Resume it with: ")[2])
    assert command == ["fixsweep", "run", "balls.toml", "-o", str(store)]

    source = source_of(shutil.make_archive(tmp_path / "sent", "zip", store))
    assert not looks("Stopped") and "This is a copy, made with 320 runs to do" in stop_notice(source)
