import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "pipeline/fixsweep"
MAKING = [
    "files",
    "usercode",
    "formula",
    "spaces",
    "algorithms",
    "problems",
    "engine",
    "document",
    "binding",
    "sweep",
    "plan",
    "theory",
    "store",
    "execution",
]
READING = ["analysis", "checks", "export", "plots", "report"]
MAY_IMPORT = {folder: {*order[:place]} for order in (MAKING, READING) for place, folder in enumerate(order)}
MAY_IMPORT |= {folder: set() for folder in ("usercode", "formula")}
MAY_IMPORT["analysis"] |= {"formula"}
MAY_IMPORT["checks"] |= {"formula"}
MAY_IMPORT["export"] |= {"formula"}
MAY_IMPORT["report"] |= {"theory"}
MAY_IMPORT["auditing"] = {*MAKING, *READING}
MAY_IMPORT["explorer"] = {"store", *READING}


def imported(folder, pattern):
    sources = (path.read_text(encoding="utf-8") for path in (PACKAGE / folder).rglob("*.py"))
    return {name for source in sources for name in re.findall(rf"^\s*(?:from|import) {pattern}", source, re.MULTILINE)}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    assert imported(folder, r"fixsweep\.(\w+)") <= MAY_IMPORT[folder] | {folder, "errors", "shell", "status", "version"}


def test_only_the_store_knows_zarr_and_only_execution_knows_the_cluster():
    for library, home in {
        "zarr": "store",
        "numcodecs": "store",
        "distributed": "execution",
        "llvmlite": "engine",
    }.items():
        assert [folder for folder in MAY_IMPORT if library in imported(folder, r"(\w+)")] == [home]


def test_loading_and_running_a_sweep_needs_no_heavy_library():
    code = "import sys, fixsweep.running.runner; print(*{'pandas', 'scipy', 'xarray', 'llvmlite'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []


@pytest.mark.parametrize("folder", ["formula", "binding"])
def test_the_files_of_the_language_form_no_circle(folder):
    def needs(path):
        source = path.read_text(encoding="utf-8")
        lists = re.findall(rf"from fixsweep\.{folder} import (.*)", source)
        return {*re.findall(rf"from fixsweep\.{folder}\.(\w+)", source), *re.findall(r"\w+", " ".join(lists))}

    order = TopologicalSorter({path.stem: needs(path) for path in (PACKAGE / folder).glob("*.py")}).static_order()
    assert len(list(order)) > 10
