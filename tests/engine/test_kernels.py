import platform
import re

import pytest
from fixsweep.engine.compiled import cache
from fixsweep.engine.compiled.engine import kernel_source
from fixsweep.sweep.load import load_sweep
from support import assert_same_bits, cli, snapshot, sweep, write_sweep


def source_of(source):
    loaded = load_sweep(source).sweep
    program = loaded.program(loaded.algorithms[0])
    return kernel_source(program, program.problem.all_arrays({"instance": 0}), mixed=False)


def test_other_values_need_no_other_kernel():
    first = source_of(sweep("ball-feasibility"))
    values = {"eta": [3, 9], "nu": [0.5, "1/log(n+2)^p"], "p": 2, "psi": "1/(n+1)", "xi": "1/(n+1)", "shift": [0, 1]}
    stop = {"max_iterations": 7, "tolerance": 0.1}
    second = sweep("ball-feasibility", stop, {"trace": "none"}, contraction=["0.1*x", "0.5x"], instance=4, **values)
    assert source_of(second).text == first.text


def test_no_text_of_the_users_reaches_the_source():
    tables = {"label_zq": {"steps": "local_zq = entry_zq*x\nx_next = local_zq + state_zq", "state": {"state_zq": 1}}}
    assert "zq" not in source_of(sweep(tables=tables, algorithm="label_zq", entry_zq=[1, 2])).text


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize("problem", ["ball-feasibility", "fermat-weber"])
def test_arithmetic_is_vector_instructions_and_nothing_is_allocated(problem):
    source = source_of(sweep(problem))
    kernel = cache._jit(f"inspected_{problem[:4]}", source.text, source.width, None)
    body = kernel.inspect_asm(kernel.signatures[0]).split(".Lfunc_end0")[0]
    arithmetic = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", body)
    assert arithmetic.count("p") > 50
    assert arithmetic.count("s") == 0
    # The only call allowed is the memset that clears a product when no ball is active.
    assert len(re.findall(r"\bcallq?\b", body)) == body.count("memset")
    assert not re.search(r"alloc|NRT_", body)


def test_a_warm_damaged_or_unusable_cache_only_changes_the_time(tmp_path):
    write_sweep(tmp_path / "s.toml", sweep(algorithm="Picard"))

    def run(name, folder):
        environment = {"FIXSWEEP_CACHE_DIR": str(tmp_path / folder), "NUMBA_DEBUG_CACHE": "1"}
        done = cli("run", "s.toml", "-o", name, "--engine", "compiled", cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        assert_same_bits(tmp_path / name, tmp_path / "cold")
        return "data loaded" in done.stdout

    assert not run("cold", "cache")
    before = snapshot(tmp_path / "cache")
    assert run("warm", "cache")
    assert snapshot(tmp_path / "cache") == before
    (code,) = (tmp_path / "cache").rglob("*.nbc")
    data = bytearray(code.read_bytes())
    data[len(data) // 8] ^= 0x10
    code.write_bytes(data)
    assert not run("damaged", "cache")
    assert run("healed", "cache")
    assert not run("unusable", "s.toml/cannot-be-a-folder")
