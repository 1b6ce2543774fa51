import os
import subprocess
import sys

from support import ROOT

SKIPPING = {
    "test_inside.py": "import pytest\ndef test(): pytest.skip('no root')",
    "test_marked.py": "import pytest\n@pytest.mark.skipif(True, reason='another system')\ndef test(): pass",
    "test_on_import.py": "import pytest\npytest.importorskip('no_such_module')",
}


def test_no_kind_of_skip_passes_where_the_programs_are_required(tmp_path):
    for name, text in {**SKIPPING, "conftest.py": (ROOT / "tests/conftest.py").read_text(encoding="utf-8")}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")

    def summary(required):
        command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
        settings = {"FIXSWEEP_REQUIRE_PROGRAMS": required, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True)
        return done.stdout.splitlines()[-1]

    assert summary("").startswith("3 skipped")
    assert summary("1").startswith("1 failed, 2 errors")
