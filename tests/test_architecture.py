import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "pipeline/fixsweep"
FOR_ALL = ["errors", "shell", "status", "version"]
# In each list a name imports only from those before it.
ORDERS = {
    "": [
        "readers",
        "language",
        "catalogue",
        "engine",
        "sweep",
        "theory",
        "running",
        "results",
        "views",
        "studies",
        "cli",
    ],
    "language.": ["graphs", "syntax", "spaces", "methods", "problems", "binding"],
    "sweep.": ["description", "usercode", "document", "plan"],
    "running.": ["store", "old_stores", "resuming", "work", "clusters"],
    "results.": ["dataset", "statistics", "cautions"],
    "views.": ["tables", "export", "plots", "report", "explorer"],
}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports_of(path):
    """Wherever in the file they stand. Ours lose the prefix `fixsweep.`, and others gain a `+`."""
    for item in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(item, ast.Import | ast.ImportFrom):
            package = getattr(item, "module", None)
            for name in (f"{package}.{alias.name}" if package else alias.name for alias in item.names):
                own = name.removeprefix("fixsweep.")
                yield f"+{name}" if own == name else own if own in FILES else own.rpartition(".")[0]


IMPORTS = {name: set(imports_of(path)) - {name} for name, path in FILES.items()}


def is_in(name, *folders):
    return any(f"{name}.".startswith(f"{folder}.") for folder in folders)


def imported_by(folder):
    return {other for name, others in IMPORTS.items() if is_in(name, folder) for other in others}


@pytest.mark.parametrize("parent", ORDERS)
def test_imports_go_one_way(parent):
    folders = [parent + name for name in ORDERS[parent]]
    present = {path.parent.name for path in (PACKAGE / parent.rstrip(".")).glob("*/__init__.py")}
    assert present == {*ORDERS[parent]}
    for place, folder in enumerate(folders):
        assert [name for name in imported_by(folder) if is_in(name, *folders[place + 1 :])] == [], folder


def test_no_files_form_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())
    assert order.index("errors") < order.index("language.syntax.parser") < order.index("cli.main")


def test_the_language_reads_no_files_and_results_know_only_a_sweeps_description():
    for folder, allowed in {"language": [], "results": ["language", "sweep.description"]}.items():
        ours = (name for name in imported_by(folder) if not name.startswith("+"))
        assert [name for name in ours if not is_in(name, folder, *allowed, *FOR_ALL)] == []


@pytest.mark.parametrize(
    ("library", "home"),
    [
        ("zarr", "running.store"),
        ("numcodecs", "running.store"),
        ("distributed", "running.clusters"),
        ("llvmlite", "engine.compiled"),
    ],
)
def test_one_folder_knows_each_library(library, home):
    users = [name for name, others in IMPORTS.items() if any(is_in(other, f"+{library}") for other in others)]
    assert users and all(is_in(name, home) for name in users), users


def test_loading_and_running_a_sweep_needs_no_heavy_library():
    code = "import sys, fixsweep.running.runner; print(*{'pandas', 'scipy', 'xarray', 'llvmlite'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []
