"""Uses each dependency that the demo does not, or that has failed at a version once allowed. `installed` runs it."""

import subprocess
from pathlib import Path
from urllib.request import urlopen

import fixsweep
import google_crc32c

FIXTURES = Path(__file__).parent.parent / "tests/fixtures"


def command(text):
    return subprocess.run(["fixsweep", *text.split()], capture_output=True, text=True, timeout=600)


assert google_crc32c.implementation == "c"
for step in ("init towns", "run towns.toml -o towns.zarr --workers 1", "export towns.zarr -o towns.nc"):
    done = command(step)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
assert "Missing option" in command("export towns.zarr").stderr

runs = fixsweep.open("towns.zarr")
runs.to_netcdf("by-xarray.nc")
assert {fixsweep.open(name).fixsweep.table(format="text") for name in ("towns.zarr", "towns.nc", "by-xarray.nc")} == {
    runs.fixsweep.table(format="text")
}
assert fixsweep.open(FIXTURES / "version3.nc").load().identical(fixsweep.open(FIXTURES / "version3.zarr.zip").load())

with subprocess.Popen(
    ["fixsweep", "explore", "towns.zarr", "--no-browser"], stdout=subprocess.PIPE, text=True
) as server:
    try:
        assert b"Bokeh" in urlopen(server.stdout.readline()).read()
    finally:
        server.terminate()
