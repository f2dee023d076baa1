import subprocess
import sys

import numba
import numpy as np
import pytest

from passivegrasp.model import code_cache, compiling

KERNELS = """
from passivegrasp.model.compiling import announcing, entry
from inner import value

@entry
def outer():
    return value()

with announcing("a test", "a second"):
    print(outer())
"""
INNER = """
from passivegrasp.model.compiling import kernel
from constants import (
    VALUE,
)

@kernel
def value():
    return VALUE
"""


def test_kernels_compile_again_only_when_a_module_that_they_import_changes(tmp_path, monkeypatch):
    sources = tmp_path / "sources"
    sources.mkdir()
    (sources / "outer.py").write_text(KERNELS)
    (sources / "inner.py").write_text(INNER)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    runs = []
    for count, value in enumerate((1, 1, 2)):
        (sources / "constants.py").write_text(f"VALUE = {value}")
        (sources / "unrelated.py").write_text(f"COUNT = {count}")
        run = subprocess.run(
            [sys.executable, "-B", sources / "outer.py"], capture_output=True, text=True, check=True
        )
        runs.append((int(run.stdout), "compiling" in run.stderr))
    assert runs == [(1, True), (1, False), (2, True)]
    assert {path.suffix for path in sources.iterdir()} == {".py"}  # the folder may be read-only


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Run a kernel in a new process, check its answer, and return whether it had to be compiled."""
    for name, text in (("outer", KERNELS), ("inner", INNER), ("constants", "VALUE = 7")):
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def run(**options):
        line = [sys.executable, "-B", tmp_path / "outer.py"]
        ran = subprocess.run(line, capture_output=True, text=True, check=True, **options)
        assert ran.stdout == "7\n"
        return "compiling" in ran.stderr

    return run


def test_a_damaged_cache_costs_one_compilation(tmp_path, compiles):
    assert compiles()
    (file,) = tmp_path.rglob("*.nbc")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-100], whole[:500] + bytes(512) + whole[1012:]):
        file.write_bytes(damaged)
        assert compiles()
    assert not compiles()


def test_a_full_disk_costs_a_compilation_each_time(tmp_path, compiles):
    resource = pytest.importorskip("resource")
    assert compiles(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert not any(path.is_file() for path in (tmp_path / "cache").rglob("*"))
    assert compiles()


def test_each_signature_keeps_its_own_code(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "_cache_folder", lambda _: tmp_path)

    def double(x):
        return x + x

    for from_cache in (0, 2):
        doubled = compiling.entry(double)
        assert (doubled(2), doubled(0.25), len(doubled.stats.cache_hits)) == (4, 0.5, from_cache)


def test_a_home_that_cannot_be_written_falls_back_on_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(code_cache._config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(code_cache.tempfile, "tempdir", str(tmp_path))
    folder = code_cache._cache_folder.__wrapped__("digest")
    assert folder.is_dir() and folder.parents[1] == tmp_path


def test_a_wrapped_ctrl_c_is_unwrapped():
    def call(cause):
        raise SystemError from cause

    with pytest.raises(KeyboardInterrupt):
        compiling.interruptibly(call, KeyboardInterrupt())
    with pytest.raises(SystemError):
        compiling.interruptibly(call, ValueError())


@compiling.kernel
def triple(x):
    return 3 * x


@compiling.inlined
def ninefold(x):
    return triple(triple(x))


@compiling.helper
def one_more(count):
    return np.zeros(count + 1)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_inner_kernels_run_in_their_caller_and_get_no_machine_code():
    assert numba.njit(lambda x: len(one_more(ninefold(x))))(2) == 19
    for inner in (triple, ninefold, one_more):
        (compiled,) = inner.overloads.values()
        assert not list(compiled.library.get_defined_functions())


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_kernel_is_not_forced_inline_by_its_caller():
    assert numba.njit(lambda x: ninefold(x))(2) == 18
    (caller,), (callee,) = ninefold.overloads.values(), triple.overloads.values()
    assert (caller.fndesc.inline, callee.fndesc.inline) == (True, False)
