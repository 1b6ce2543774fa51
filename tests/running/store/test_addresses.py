"""What people give where a store belongs."""

import shutil
import zipfile

import fixsweep
import pytest
from fixsweep import InputError, SweepWarning
from support import assert_same_bits, cli, results, snapshot, sweep, write_sweep

SOURCE = sweep(seed=[0, 1], eta=[3, 4])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    fixsweep.run(write_sweep(folder / "s.toml", SOURCE), folder / "results/s.zarr")
    return folder


def zipped(made, target, name_of):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in snapshot(made / "results/s.zarr").items():
            for name in name_of(path.as_posix()):
                archive.writestr(name, data)
    return target


LAYOUTS = {
    "flat": lambda key: [key],
    "folder": lambda key: [f"results/s.zarr/{key}"],
    "powershell": lambda key: [f"s.zarr/{key}".replace("/", "\\")],
    "finder": lambda key: [f"s.zarr/{key}", f"__MACOSX/s.zarr/._{key.replace('/', '')}"],
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_zipped_store_opens_and_is_reused(layout, made, tmp_path, capsys):
    archive = zipped(made, tmp_path / "s.zip", LAYOUTS[layout])
    assert_same_bits(fixsweep.open(archive).load(), made / "results/s.zarr")
    fixsweep.run(SOURCE, tmp_path / "new.zarr", reuse=archive)
    assert "Computed 0 distinct runs and reused 4" in capsys.readouterr().err


def test_commands_read_a_zip_and_never_write_one(made, tmp_path):
    archive = shutil.make_archive(tmp_path / "s", "zip", made / "results", "s.zarr")
    before = snapshot(tmp_path)
    assert cli("table", archive).stdout == cli("table", made / "results/s.zarr").stdout != ""
    assert "Every chunk is intact" in cli("status", archive, "--verify").stdout
    with pytest.raises(InputError, match="can only be read"):
        fixsweep.run(SOURCE, archive, overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_netcdf_export_opens(made, tmp_path):
    ds = fixsweep.open(made / "results/s.zarr")
    ds.to_netcdf(tmp_path / "s.nc")
    assert fixsweep.open(tmp_path / "s.nc").fixsweep.table(format="text") == ds.fixsweep.table(format="text")


def test_anything_else_is_named_for_what_it_is(made, tmp_path):
    (tmp_path / "cut.zip").write_bytes(zipped(made, tmp_path / "s.zip", LAYOUTS["flat"]).read_bytes()[:999])
    messages = {
        zipped(made, tmp_path / "two.zip", lambda key: [f"a/{key}", f"b/{key}"]): r"several stores \(a/, b/\)",
        zipped(made, tmp_path / "none.zip", lambda key: []): "holds no store",
        tmp_path / "cut.zip": "cannot be read",
        shutil.make_archive(tmp_path / "s", "gztar", made / "results"): "unpack it",
        made / "s.toml": "a sweep file, not a store",
        made / "results": "it holds s.zarr",
        made / "results/s.zrar": "Did you mean 's.zarr'",
    }
    for path, message in messages.items():
        with pytest.raises(InputError, match=message):
            fixsweep.open(path)
    with pytest.raises(InputError, match=r"s.zarr: this is a store.*-o STORE"):
        fixsweep.run(made / "results/s.zarr", made / "s.toml")
    with pytest.raises(InputError, match=r"run\(sweep, store\)"):
        fixsweep.run("s.zarr", SOURCE)


@pytest.mark.parametrize(("name", "advice"), [("out.csv", "export STORE -o FILE.csv"), ("out.NC", "-o FILE.nc")])
def test_a_store_named_like_a_file_gets_a_warning(name, advice, tmp_path):
    with pytest.warns(SweepWarning, match=f"{name} will be a Zarr folder.*{advice}"):
        fixsweep.run(sweep(), tmp_path / name)


def test_a_file_url_keeps_its_whole_name(tmp_path):
    fixsweep.run(sweep(), f"file://{tmp_path}/a#1 b%20c?.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["a#1 b c?.zarr"]


def test_overwrite_spares_the_users_folder_and_the_store_being_reused(tmp_path):
    fixsweep.run(sweep(), store := tmp_path / "s.zarr")
    (store / "Eta").mkdir()
    (store / "Eta/notes.txt").write_text("mine")
    (tmp_path / "alias").symlink_to(store)
    before = snapshot(store)
    with pytest.raises(InputError, match="Eta is not part of the store"):
        fixsweep.run(SOURCE, store, overwrite=True)
    with pytest.raises(InputError, match="names the store being written"):
        fixsweep.run(sweep(), store, overwrite=True, reuse=tmp_path / "alias")
    assert snapshot(store) == before


def test_a_folder_with_only_finders_litter_is_empty(tmp_path):
    (tmp_path / ".DS_Store").write_bytes(b"")
    assert_same_bits(fixsweep.run(SOURCE, tmp_path).load(), results(SOURCE))
