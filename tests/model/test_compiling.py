import subprocess
import sys
from pathlib import Path

import pytest

import passivegrasp as pg
from passivegrasp.model import compiling

KERNELS = """
from passivegrasp.model.compiling import announcing, entry
from inner import value

@entry
def outer():
    return value()

with announcing():
    print(outer())
"""
INNER = "from passivegrasp.model.compiling import kernel\n\n@kernel\ndef value():\n    return {}\n"


def test_kernels_compile_once_and_again_when_one_that_they_call_changes(tmp_path, monkeypatch):
    sources = tmp_path / "sources"
    sources.mkdir()
    (sources / "outer.py").write_text(KERNELS)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    runs = []
    for value in (1, 1, 2):
        (sources / "inner.py").write_text(INNER.format(value))
        run = subprocess.run(
            [sys.executable, "-B", sources / "outer.py"], capture_output=True, text=True, check=True
        )
        runs.append((int(run.stdout), "compiling" in run.stderr))
    assert runs == [(1, True), (1, False), (2, True)]
    assert sorted(path.name for path in sources.iterdir()) == ["inner.py", "outer.py"]  # it may be read-only


def test_a_home_that_cannot_be_written_falls_back_on_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling._config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(compiling.tempfile, "tempdir", str(tmp_path))
    folder = compiling._cache_folder.__wrapped__(Path(pg.__file__).parent)
    assert folder.is_dir() and folder.parents[1] == tmp_path


def test_a_wrapped_ctrl_c_is_unwrapped():
    def call(cause):
        raise SystemError from cause

    with pytest.raises(KeyboardInterrupt):
        compiling.interruptibly(call, KeyboardInterrupt())
    with pytest.raises(SystemError):
        compiling.interruptibly(call, ValueError())
