import re

import fixsweep
import pytest
from fixsweep import InputError
from fixsweep.sweep.load import load_sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli, sweep

HEAD = '[problem]\nname = "fermat-weber"\n[grid]\nalgorithm = ["MIMVA"]\n'
CHAIN = "".join(f'a{k} = "a{k + 1} + a{k + 1}"\n' for k in range(200)) + 'a200 = 1\nnu = "a0"'
BAD = {
    '[problem]\nname = "fermat-webber"': "problem.name: .*Did you mean 'fermat-weber'",
    '[problem]\nname = "rotation"\nangel = 1': "problem.angel: .*Did you mean 'angle'",
    '[problem]\nname = "rotation"\nangle = [1, 2]': r"problem.angle: .*move it to \[grid\]",
    '[problem]\nname = "lasso"\ndim = 1000000000000\n[grid]\nalgorithm = "Mann"': "problem.dim: .*up to 10,000,000",
    '[problem]\nname = "lasso"\ndim = 100000\nrows = 100000\n[grid]\nalgorithm = "Mann"': "past the limit",
    '[problem]\nname = "rotation"': "grid.algorithm: give",
    '[problem]\nname = "fermat-weber"\nanchors = "nowhere.csv"': "problem.anchors: .*nowhere.csv",
    "[grid]\neta = 3": "problem: the section is missing",
    HEAD + "[stpo]": "stpo: .*Did you mean 'stop'",
    HEAD + "[stop]\ntolerence = 1e-3": "stop.tolerence: .*Did you mean 'tolerance'",
    HEAD + "[stop]\ntolerance = -1": "stop.tolerance: .*greater than 0",
    HEAD + "[stop]\nmax_iterations = 1.5": "stop.max_iterations: .*integer",
    HEAD + "[stop]\nmax_iterations = 1000000000": 'record: .*trace = "log"',
    HEAD + '[stop]\nerror = "x"': "stop.error: a vector where a scalar belongs. Take its norm",
    HEAD + '[record]\ntrace = "some"': "record.trace: .*'all', 'log' or 'none'",
    HEAD + "[algorithm.MIMV]\neta = 3": "algorithm.MIMV: .*Did you mean 'MIMVA'",
    HEAD.replace("MIMVA", "average") + "[algorithm.average]": "algorithm.average: not built in; give it steps",
    HEAD + "[algorithm.MIMVA]\netta = 3": "algorithm.MIMVA.etta: .*Did you mean 'eta'",
    HEAD + '[algorithm.MIMVA]\nmethod = "Mann"': "name of a built-in",
    HEAD.replace("MIMVA", "MIMVAA"): "grid.algorithm: .*Did you mean 'MIMVA'",
    HEAD.replace('"MIMVA"', '"MIMVA", "mimva"'): "grid.algorithm: MIMVA is repeated",
    HEAD + "etaa = [3, 4]": "grid.etaa: .*Did you mean 'eta'",
    HEAD + "eta = []": "grid.eta: there are no values",
    HEAD + "eta = [3, 4, 3.0]": "grid.eta: the value 3.0 is repeated",
    HEAD + 'eta = 3\n"η" = 4': "grid.eta: given twice",
    HEAD + "eta = [3, nan]": "grid.eta: nan is not a value",
    HEAD + "eta = true": "grid.eta: True is not a value",
    HEAD + "eta = 2026-01-01": "grid.eta: .*is not a value",
    HEAD + 'nu = ["1/(n+1)", "1 / (n + 1.0)"]': "grid.nu: .*repeated",
    HEAD + 'nu = "1/(n+1"': "grid.nu: .*closing",
    HEAD + 'nu = "1/2n"': r"grid.nu: .*1/\(2\*n\) or \(1/2\)\*n",
    HEAD + 'nu = "1/(n+etta)"': "grid.nu: .*'etta' is unknown. Did you mean 'eta'",
    HEAD + 'nu = "sqr(n)"': "grid.nu: .*Did you mean 'sqrt'",
    HEAD + 'nu = "xi(n+1)"': "grid.nu: .*ambiguous",
    HEAD + 'nu = "p"\np = "2*nu"': r"grid.nu: .*circular \(nu → p → nu\)",
    HEAD + 'nu = ["0.5", "0.5*x"]': "grid.nu: in '0.5\\*x': a vector where a scalar belongs",
    HEAD + 'nu = "norm(n)"': "grid.nu: .*needs a vector",
    HEAD + "nu = \"__import__('os').mkdir('ran')\"": "grid.nu: .*cannot hold code",
    HEAD + f'nu = "{"(" * 3000}1{")" * 3000}"': "grid.nu: .*nested more than 64",
    HEAD + CHAIN: "more than 50 deep",
    HEAD + 'initial_point = "x + 1"': "grid.initial_point: .*cannot use x",
    HEAD + 'initial_point = "sin(t)"': "grid.initial_point: .*function space",
    HEAD + "initial_point = [[1, 2]]": "grid.initial_point: .*2 components, the problem 3",
    HEAD + "tolerance = [1e-3, 1e-6]": r"grid.tolerance: .*belongs in \[stop\]",
    HEAD + 'initial_point = "fra"\n[points]\nfar = 9': "grid.initial_point: .*Did you mean 'far'",
    HEAD + "n = 3": "grid.n: the name 'n' is taken",
    HEAD + "seed = -1": "grid.seed: -1 is out of range",
    HEAD + "seed = { rnge = 3 }": "grid.seed: .*Did you mean 'range'",
    HEAD + "seed = { range = 1000000000000 }": "grid.seed: .*limit for one entry",
    HEAD + "eta = { linspace = [3, 4] }": "grid.eta: linspace takes three numbers",
    HEAD + "eta = { logspace = [1, 1000, 4] }": "grid.eta: .*exponents",
    HEAD + "".join(f"{name} = {{ range = 100000 }}\n" for name in ("eta", "xi", "nu")): "grid: .*the limit is 10¹²",
    HEAD + "both = { paired = { eta = [3, 4], xi = [1] } }": "grid.both: paired lists differ in length",
    HEAD + "some = { sobol = { eta = [4, 3] }, count = 8 }": "grid.some: eta needs its bounds",
    HEAD + 'shift = "1/n"': "grid.shift: .*cannot use n",
    HEAD + "eta = { range = 100000 }\nseed = { range = 100000 }": r'record: .*need up to 80\.\d TB.*trace = "log"',
}


@pytest.mark.parametrize(("text", "message"), BAD.items(), ids=range(len(BAD)))
def test_names_the_file_the_key_and_the_fix_and_leaves_nothing(text, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"^bad.toml: .*{message}") as refusal:
        fixsweep.run("bad.toml", "s.zarr")
    assert len(str(refusal.value)) < 320
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


@pytest.mark.slow
@pytest.mark.parametrize("command", [["check"], ["run", "-o", "s.zarr"]])
def test_the_command_line_exits_with_2_and_one_line(command, tmp_path):
    (tmp_path / "bad.toml").write_text(HEAD + "etaa = 3")
    done = cli(command[0], "bad.toml", *command[1:], cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(r"error: bad.toml: grid.etaa: .*Did you mean 'eta'\?\n", done.stderr)
    assert not (tmp_path / "s.zarr").exists()


KEYS = [
    "name",
    "eta",
    "nu",
    "seed",
    "dim",
    "shift",
    "instance",
    "initial_point",
    "algorithm",
    "steps",
    "state",
    "range",
]
KEYS += ["linspace", "paired", "sobol", "count", "method", "solution", "matrix", "Q", "set", "file", "anchor", "radii"]
anything = st.recursive(
    st.sampled_from([0, 1, -1, 2, 0.5, 10**30, float("inf"), True, "", "x", "n", "Mann", "ball", "x_next = x", "rand"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fixsweep.SweepWarning")
@settings(derandomize=True, max_examples=600, deadline=None, database=None)
@given(
    st.sampled_from(["ball-feasibility", "split-feasibility", "lasso"]),
    st.sampled_from(["problem", "grid", "points", "algorithm", "own", "stop"]),
    st.sampled_from(KEYS),
    anything,
)
def test_any_value_anywhere_loads_or_is_refused(problem, section, key, value):
    source = sweep(problem, algorithm=["MIMHA", "own"], tables={"own": {"steps": "x_next = T(x)"}})
    if problem == "split-feasibility":
        source["problem"] |= {"matrix": [[1, 2]], "Q": {"set": "ball"}}
    (source["algorithm"]["own"] if section == "own" else source[section])[key] = value
    try:
        assert load_sweep(source).sweep.runs >= 1
    except InputError as refusal:
        assert "\n" not in str(refusal)
