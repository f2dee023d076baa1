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
