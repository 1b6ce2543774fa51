"""Which Python function runs, and when a store counts as made by the same one."""

import importlib
import os
import subprocess
import sys
import threading

import fixsweep
import numpy as np
import pytest
from fixsweep import InputError, SweepWarning, WorkError
from fixsweep.sweep.usercode.identity import of_function
from scipy.sparse import csc_array
from scipy.sparse.linalg import factorized
from support import results, sweep, write_sweep

# Each defines T(x) = GAIN·x in its own way.
DEFINITIONS = {
    "class attribute": "class A:\n gain = GAIN\n def __call__(self, x): return self.gain * x\nT = A()",
    "other method": "class A:\n def g(self): return GAIN\n def f(self, x): return self.g() * x\nT = A().f",
    "base class": "class B:\n g = GAIN\nclass A(B):\n def __call__(self, x): return self.g * x\nT = A()",
    "class by name": "class A:\n @staticmethod\n def g(): return GAIN\nT = lambda x: A.g() * x",
    "class method": "class A:\n g = GAIN\n @classmethod\n def f(cls, x): return cls.g * x\nT = A.f",
    "property": "class A:\n @property\n def g(self): return GAIN\na = A()\nT = lambda x: a.g * x",
    "slots": "class A:\n __slots__ = 'g'\n def __call__(self, x): return self.g * x\nT = A()\nT.g = GAIN",
    "operator": "class A:\n def __matmul__(self, x): return GAIN * x\na = A()\nT = lambda x: a @ x",
    "hidden state": "class A:\n def __getstate__(self): return 0\na = A()\na.g = GAIN\nT = lambda x: a.g * x",
    "dataclass": "import dataclasses as d\nA = d.make_dataclass('A', [('g', float, GAIN)])\nT = lambda x: A().g * x",
    "enum": "import enum\nclass A(enum.Enum):\n g = GAIN\nT = lambda x: A.g.value * x",
    "function attribute": "def T(x): return T.g * x\nT.g = GAIN",
    "namespace": "import types\nn = types.SimpleNamespace(f=lambda x: GAIN * x)\nT = lambda x: n.f(x)",
    "library object": "import scipy.sparse.linalg as s\nT = s.LinearOperator((2, 2), lambda x: GAIN * x).matvec",
    "decorated": "import contextlib as c\n@c.contextmanager\ndef g(): yield GAIN\nT = lambda x: next(g().gen) * x",
    "sparse": "import scipy.sparse as s\nA = s.csr_array(s.eye(2) * GAIN)\nT = lambda x: A @ x",
    "cached": "import functools\n@functools.cache\ndef g(): return GAIN\nT = lambda x: g() * x",
    "vectorized": "import numpy\nf = numpy.vectorize(lambda x: GAIN * x, otypes=[float])\nT = lambda x: f(x)",
    "mutual": "def f(x, k): return g(x, k - 1) if k else GAIN * x\ndef g(x, k): return f(x, k)\nT = lambda x: f(x, 2)",
    "eval": "g = GAIN\nT = lambda x: eval('g') * x",
}
IMPORTS = {
    "attribute": "import gains\nT = lambda x: gains.GAIN * x",
    "function": "import gains\nT = lambda x: gains.scaled(x)",
    "name": "from gains import GAIN\nT = lambda x: GAIN * x",
    "star": "from gains import *\nT = lambda x: scaled(x)",
    "computed": "import gains\nT = lambda x: getattr(gains, 'GA' + 'in'.upper()) * x",
    "inside": "def T(x):\n from gains import scaled\n return scaled(x)",
}


def defined(source, gain=None):
    namespace = {"__name__": "__main__"}
    exec(source if gain is None else source.replace("GAIN", str(gain)), namespace)
    return namespace["T"]


def one_step(operator, **keys):
    return sweep({"name": "custom", "operator": operator, "dim": 2, **keys}, 1, algorithm="Picard", initial_point=1)


def gain_of(source, store, **options):
    return fixsweep.run(source, store, progress=False, **options).x_final.values.ravel()[0]


def assert_told_apart(make, folder):
    """`make(gain)` gives a sweep. The same code resumes; other code is neither resumed nor reused."""
    assert gain_of(make(0.5), folder / "old") == 0.5
    assert gain_of(make(0.5), folder / "old") == 0.5
    with pytest.raises(InputError, match="has changed"):
        gain_of(make(0.25), folder / "old")
    assert gain_of(make(0.25), folder / "new", reuse=folder / "old") == 0.25


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """Writes a module on the import path, and imports it afresh."""
    (folder := tmp_path / "path").mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def write(gain, name="gains"):
        (folder / f"{name}.py").write_text(f"GAIN = {gain}\ndef scaled(x): return GAIN * x\n")
        written.add(name)
        sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield write
    for name in written:
        del sys.modules[name]


def resolvent(weight):
    return factorized(csc_array((1 + weight) * np.eye(2)))


def test_a_loop_over_resolvents_runs_each():
    found = [fixsweep.solve(resolvent(weight), [1, 1], "Picard", max_iterations=1) for weight in (1, 3, 9)]
    assert [run.x_final.values[0] for run in found] == [0.5, 0.25, 0.1]


def test_functions_with_one_digest_are_still_two_functions(monkeypatch):
    class Scaling:
        def __call__(self, x):
            return float(os.environ[f"GAIN{id(self)}"]) * x

    operators = {0.5: Scaling(), 0.25: Scaling()}
    assert len({of_function(operator).digest for operator in operators.values()}) == 1
    for gain, operator in operators.items():
        monkeypatch.setenv(f"GAIN{id(operator)}", str(gain))
        assert fixsweep.solve(operator, [1], "Picard", max_iterations=1).x_final.item() == gain


@pytest.mark.slow
@pytest.mark.parametrize("kind", DEFINITIONS)
def test_identity_follows(kind, tmp_path):
    assert_told_apart(lambda gain: one_step(defined(DEFINITIONS[kind], gain)), tmp_path)


def test_calling_a_function_or_another_process_leaves_its_digest_alone():
    script = (
        "import sys, numpy; from fixsweep.sweep.usercode.identity import of_function\n"
        "for source in sys.argv[1:]:\n"
        " exec(source.replace('GAIN', '0.5'), names := {'__name__': '__main__'})\n"
        " names['T'](numpy.ones(2)); print(of_function(names['T']).digest)"
    )
    sources = [*DEFINITIONS.values(), "words = {'a', 'b', 'c', 'd'}\nT = lambda x: len(words) * x"]
    printed = subprocess.run([sys.executable, "-c", script, *sources], capture_output=True, text=True, check=True)
    assert printed.stdout.split() == [of_function(defined(source, 0.5)).digest for source in sources]


def test_the_names_of_arguments_count():
    assert of_function(lambda x, a, b: a * x + b).digest != of_function(lambda x, b, a: b * x + a).digest


@pytest.mark.slow
@pytest.mark.parametrize("kind", IMPORTS)
@pytest.mark.parametrize("in_file", [False, True])
def test_identity_follows_ones_own_modules(kind, in_file, own_module, tmp_path):
    def make(gain):
        own_module(gain)
        (tmp_path / "ops.py").write_text(IMPORTS[kind])
        return one_step(f"{tmp_path}/ops.py:T" if in_file else defined(IMPORTS[kind]))

    assert_told_apart(make, tmp_path)


def test_the_files_of_a_live_function_count(tmp_path):
    def make(gain):
        (file := tmp_path / "gain.txt").write_text(str(gain))
        return one_step(lambda x: float(file.read_text()) * x, files=[file])

    assert_told_apart(make, tmp_path)


@pytest.mark.parametrize("held", [resolvent(1), threading.Lock(), (item for item in [1])], ids=type)
def test_what_cannot_be_hashed_is_never_taken_as_equal(held, tmp_path, capsys):
    source = one_step(lambda x: x / 2 if held else x)
    assert gain_of(source, tmp_path / "old") == 0.5
    with pytest.raises(InputError, match=r"cannot be sure.*problem.operator depends on a \w+ object"):
        gain_of(source, tmp_path / "old")
    with pytest.warns(SweepWarning, match="no run can be reused.*cannot be hashed"):
        fixsweep.run(source, tmp_path / "new", reuse=tmp_path / "old")
    assert "Computed 1 distinct runs and reused 0" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gains", "statistics", "json"])
@pytest.mark.parametrize("kind", ["attribute", "inside"])
def test_a_listed_file_wins_over_an_imported_module_and_leaves_it_in_place(name, kind, own_module, tmp_path):
    imported, path = own_module(0.9) if name == "gains" else importlib.import_module(name), list(sys.path)
    (tmp_path / "ops.py").write_text(IMPORTS[kind].replace("gains", name))
    for gain in (0.5, 0.25):
        (tmp_path / f"{name}.py").write_text(f"GAIN = {gain}\ndef scaled(x): return GAIN * x\n")
        file = write_sweep(tmp_path / "s.toml", one_step("ops.py:T", files=[f"{name}.py"]))
        assert results(file).x_final[0, 0] == gain
    assert sys.modules[name] is imported
    assert sys.path == path


def test_a_listed_package_wins_and_is_gone_afterwards(tmp_path):
    (tmp_path / "ops.py").write_text("from email.utils import GAIN\nT = lambda x: GAIN * x")
    (tmp_path / "email").mkdir()
    (tmp_path / "email/__init__.py").write_text("")
    (tmp_path / "email/utils.py").write_text("GAIN = 0.5")
    utils = importlib.import_module("email.utils")
    file = write_sweep(tmp_path / "s.toml", one_step("ops.py:T", files=["email/__init__.py", "email/utils.py"]))
    assert results(file).x_final[0, 0] == 0.5
    assert sys.modules["email.utils"] is utils


@pytest.mark.slow
def test_workers_run_the_drivers_version_of_a_module_or_say_that_they_cannot(own_module, tmp_path):
    own_module(0.5).GAIN = 0.25  # the file still says 0.5
    assert gain_of(one_step(defined(IMPORTS["function"])), tmp_path / "live", workers=1) == 0.25
    (tmp_path / "ops.py").write_text(IMPORTS["function"])
    with pytest.raises(WorkError, match=r"ops.py imports gains, which is not the same.*problem.files"):
        gain_of(one_step(f"{tmp_path}/ops.py:T"), tmp_path / "file", workers=1)
