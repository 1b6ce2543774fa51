import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

pytestmark = pytest.mark.slow


def test_a_worker_on_another_host_is_cut_off_and_returns_after_its_blocks_were_redone(require_program):
    """The scenario compares every write to the S3 server with an undisturbed store."""
    unshare, ip = map(require_program, ("unshare", "ip"))
    private = [unshare, "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
    if subprocess.run([*private, ip, "tuntap", "add", "mode", "tun"], capture_output=True).returncode:
        pytest.skip("this user cannot make network namespaces with TUN devices")
    command = [*private, sys.executable, ROOT / "benchmarks/partitions.py", "worker_cut_off"]
    path = {"PATH": os.environ["PATH"] + os.pathsep + str(Path(ip).parent)}
    done = subprocess.run(command, env=os.environ | path, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert "it came back and wrote again; 16 chunks equal bit for bit" in done.stdout
