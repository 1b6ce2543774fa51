import os
import re
import socket
import sys
import threading

import fixsweep
import pytest
import s3fs
import xarray as xr
from fixsweep.running.store.addresses import locate
from harness import RUN, SLOW
from support import assert_same_bits, cli, sweep, wait_until, write_sweep

pytestmark = pytest.mark.slow

KEY, SECRET = "AKIAFIXSWEEPTESTKEY", "a-secret-that-must-not-leak"
URL = "s3://sweeps/one/s.zarr"


@pytest.fixture
def bucket(monkeypatch, start):
    server = start(sys.executable, "-u", "-m", "moto.server", "-H", "127.0.0.1", "-p", 0)
    endpoint = wait_until(lambda: re.search(r"(http://127\.0\.0\.1:\d+)\D", server.log.read_text()))[1]
    settings = {"ENDPOINT_URL": endpoint, "ACCESS_KEY_ID": KEY, "SECRET_ACCESS_KEY": SECRET}
    for name, value in (settings | {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    files = s3fs.S3FileSystem(endpoint_url=endpoint, use_listings_cache=False)
    files.mkdir("sweeps")
    return files


def test_a_sweep_into_s3_is_killed_resumed_read_and_reused(slow, start, bucket, undisturbed):
    (slow / "ops.py").write_text(
        (slow / "ops.py").read_text().replace("sleep(0.01)", "sleep(float(os.environ.get('PAUSE', 0)))")
    )
    write_sweep(slow / "s.toml", SLOW | {"record": {"runs_per_block": 10}})  # each file costs the server 10 ms
    driver = start(*RUN[:-1], URL, env={"PAUSE": "0.2"})
    wait_until(lambda: bucket.exists(f"{URL}/status/c.0.0.0.0"))
    second = cli(*RUN[3:-1], URL, cwd=slow)
    assert (second.returncode, "another fixsweep run" in second.stderr) == (2, True)
    driver.kill()
    resumed = cli(*RUN[3:-1], URL, "--workers", 2, cwd=slow)
    assert (resumed.returncode, "Resuming" in resumed.stderr) == (0, True), resumed.stderr
    assert_same_bits(xr.open_zarr(URL).load(), undisturbed)
    assert cli("status", URL, "--verify").returncode == 0
    assert "MIMVA" in cli("table", URL).stdout
    copied = cli(*RUN[3:], "--reuse", URL, cwd=slow)
    assert "Computed 0 distinct runs and reused 90" in copied.stderr
    missing = cli(*RUN[3:-1], "s3://absent/s.zarr", cwd=slow)
    assert (missing.returncode, "Check that the bucket exists" in missing.stderr) == (2, True), missing.stderr
    in_url = cli(*RUN[3:-1], f"s3://{KEY}:{SECRET}@sweeps/s.zarr", cwd=slow)
    assert in_url.returncode == 2
    said = driver.log.read_text() + "".join(done.stderr + done.stdout for done in (second, resumed, missing, in_url))
    everything = said.encode() + b"".join(bucket.cat(bucket.find(URL)).values())
    assert KEY.encode() not in everything
    assert SECRET.encode() not in everything


def test_no_name_is_a_pattern_and_a_console_folder_is_empty(bucket, monkeypatch):
    def contents(prefix):
        return {key: bucket.cat_file(key) for key in bucket.find(prefix)}

    expected = fixsweep.run(sweep(), "s3://sweeps/eta4.zarr").load()
    before = contents("sweeps/eta4.zarr")
    bucket.call_s3("put_object", Bucket="sweeps", Key="made.zarr/", Body=b"")
    for name in ("eta[3,4].zarr", "eta*", "eta4.z", "a b#1::c.zarr", "made.zarr"):
        fixsweep.run(sweep(eta=[3, 5]), f"s3://sweeps/{name}")
        assert_same_bits(fixsweep.run(sweep(), f"s3://sweeps/{name}", overwrite=True).load(), expected)
        assert not contents(f"sweeps/{name}/eta")
    assert contents("sweeps/eta4.zarr") == before
    assert_an_outage_is_waited_out_but_not_for_ever(monkeypatch)


def assert_an_outage_is_waited_out_but_not_for_ever(monkeypatch):
    """Not a test of its own, to share the server."""
    store, working = locate("s3://sweeps/eta4.zarr"), os.environ["AWS_ENDPOINT_URL"]
    root = store.read("zarr.json")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        broken = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        monkeypatch.setenv("AWS_ENDPOINT_URL", broken)
        with pytest.raises(fixsweep.WorkError, match="Check that the bucket exists"):
            locate("s3://sweeps/never-reached.zarr").read("zarr.json")
        (repair := threading.Timer(0.5, os.environ.update, [{"AWS_ENDPOINT_URL": working}])).start()
        assert store.read("zarr.json") == root
        repair.join()
        monkeypatch.setenv("AWS_ENDPOINT_URL", broken)
        monkeypatch.setattr("fixsweep.running.store.bucket._OUTAGE", 0)
        with pytest.raises(fixsweep.WorkError, match="Check the network"):
            store.read("zarr.json")


def test_a_tree_in_s3_is_resumed_opened_and_reused(bucket, tmp_path, capsys):
    source = sweep(algorithm=["MIMVA", "Mann"], eta=[3, 4], seed=[0, 1])
    tree = source | {"record": {"layout": "tree"}}
    whole = fixsweep.run(tree, URL).fixsweep.runs().drop(columns="seconds")
    bucket.rm_file(f"{URL}/Mann/iterations/c.0")
    assert fixsweep.run(tree, URL, verify=True).fixsweep.runs().drop(columns="seconds").equals(whole)
    # fsspec would reuse its connection to another test's server.
    server = {"endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    assert xr.open_datatree(URL, engine="zarr", storage_options=server)["Mann"].iterations.values.tolist() == [20, 20]
    fixsweep.run(source, tmp_path / "box.zarr", reuse=URL)
    said = capsys.readouterr().err
    assert "Computed 2 distinct runs in" in said and "Computed 0 distinct runs and reused 6" in said
