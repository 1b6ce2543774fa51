import platform
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fixsweep.engine.compiled import cache, machine
from fixsweep.engine.compiled.instructions import INSTRUCTIONS
from fixsweep.engine.compiled.launch import kernel_source
from fixsweep.engine.compiled.schedule import WHOLE_VECTOR
from fixsweep.engine.compiled.whole_vectors import RULES
from fixsweep.engine.packing import Packing
from fixsweep.language.graphs.operations import OPERATIONS, Kind
from fixsweep.sweep.load import load_sweep
from support import assert_same_bits, cli, snapshot, sweep, write_sweep


def source_of(source):
    loaded = load_sweep(source).sweep
    program = loaded.program(loaded.algorithms[0])
    return kernel_source(program, program.problem.all_arrays({"instance": 0}), Packing())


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
    module, target = machine.optimised(source_of(sweep(problem)).text)
    body = target.emit_assembly(module)
    arithmetic = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b", body)
    assert arithmetic.count("p") > 50
    assert arithmetic.count("s") == 0
    assert not re.search(r"\bcallq?\b", body)


@pytest.mark.slow
def test_a_warm_damaged_or_unusable_cache_only_changes_the_time(tmp_path):
    write_sweep(tmp_path / "s.toml", sweep(algorithm="Picard"))

    def compiles(name, folder):
        def entries():
            return {path: path.stat().st_ino for path in (tmp_path / "cache").rglob("*.*")}

        before, environment = entries(), {"FIXSWEEP_CACHE_DIR": str(tmp_path / folder)}
        done = cli("run", "s.toml", "-o", name, "--engine", "compiled", cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        assert_same_bits(tmp_path / name, tmp_path / "cold")
        return entries() != before

    assert compiles("cold", "cache")
    before = snapshot(tmp_path / "cache")
    assert not compiles("warm", "cache")
    (code,) = (tmp_path / "cache").rglob("*.*")
    data = bytearray(code.read_bytes())
    data[len(data) // 8] ^= 0x10
    code.write_bytes(data)
    assert compiles("damaged", "cache")
    assert snapshot(tmp_path / "cache") == before
    assert not compiles("healed", "cache")
    assert not compiles("unusable", "s.toml/cannot-be-a-folder")


def test_every_operation_of_a_loop_has_a_rule():
    for name, operation in OPERATIONS.items():
        if operation.kind is Kind.ELEMENTWISE:
            assert name in INSTRUCTIONS or name == "rarely"
        elif operation.kind in WHOLE_VECTOR:
            assert operation.kind in RULES or name == "binder"  # which is steps of its own


@pytest.mark.slow
def test_two_workers_compile_a_kernel_once(tmp_path, monkeypatch):
    monkeypatch.setenv("FIXSWEEP_CACHE_DIR", str(tmp_path))
    compilations, real, both_missed = [], machine.machine_code, threading.Barrier(2)
    monkeypatch.setattr(machine, "machine_code", lambda *args: compilations.append(1) or real(*args))
    turn = cache._turn
    monkeypatch.setattr(cache, "_turn", lambda entry: (both_missed.wait(60), turn(entry))[1])
    monkeypatch.setattr(cache, "_PATIENCE", 120)
    with ThreadPoolExecutor(2) as pool:
        kernels = list(pool.map(cache.compiled.__wrapped__, [source_of(sweep()).text] * 2))
    assert len(compilations) == 1 and all(map(callable, kernels))
    assert [path.suffix for path in (tmp_path / "kernels").iterdir()] == [".kernel"]
