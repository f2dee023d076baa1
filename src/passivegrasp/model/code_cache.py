"""Keep the machine code of kernels in a folder that the user can write to.

Numba's own cache misses a change to a file that a kernel calls into, compiles again after each
reinstallation, and raises or crashes if its files are damaged or the disk is full.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_config: Any = numba.config  # Numba's type hints lack the settings and classes that are used here
_caching: Any = caching
_compiler: Any = compiler

# An import at the top level of a module: `from a.b import c, d`, with or without brackets, or `import a.b`.
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)


def keep_code(dispatcher: Any) -> None:
    """Let a kernel load and store its machine code, if any folder can hold that."""
    if _config.DISABLE_JIT:
        return
    function = dispatcher.py_func
    file = Path(function.__code__.co_filename)
    if file.is_file():
        top = file.parents[function.__module__.count(".") + (file.stem == "__init__")]
        if folder := _cache_folder(_digest(file, top)):
            dispatcher._cache = _Cache(folder, f"{function.__module__}.{function.__name__}")


class _Cache(_caching.NullCache):
    """One file for each signature and processor. zlib's checksum keeps damaged code from being run."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = zlib.decompress(self._file(signature, context.codegen()).read_bytes())
        except (OSError, zlib.error):
            return None
        return _compiler.CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        stored = zlib.compress(serialize.dumps(compiled._reduce()), level=0)
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                Path(scratch, "code").write_bytes(stored)
                Path(scratch, "code").replace(self._file(signature, compiled.codegen))

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple(), sys.version_info[:2]))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


@cache
def _digest(module: Path, top: Path) -> str:
    """Return a hash of a module and of all that it imports, at any remove, from under the folder `top`."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported_files(file, top)
    texts = sorted(map(_read, found))
    return hashlib.sha256("\0".join([numba.__version__, *texts]).encode()).hexdigest()[:16]


@cache
def _imported_files(module: Path, top: Path) -> list[Path]:
    files = []
    for package, names, plain in _IMPORT.findall(_read(module)):
        path = os.path.join(top, *(package or plain).split("."))
        if not (package or plain).startswith("passivegrasp.") and top != module.parent:
            continue  # in an installation, other libraries lie under `top` too
        stems = [os.path.join(path, name) for name in ("__init__", *re.findall(r"\w+", names))]
        candidates = stems if os.path.isdir(path) else [path]
        files += [Path(stem + ".py") for stem in candidates if os.path.isfile(stem + ".py")]
    return files


@cache
def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@cache
def _cache_folder(digest: str) -> Path | None:
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            (root / digest).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / digest).close()
        except OSError:
            continue
        return root / digest
    return None


def _cache_roots() -> Iterator[Path]:
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR, "passivegrasp")
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    if os.path.isabs(home):
        yield Path(home, "passivegrasp")
    if hasattr(os, "getuid"):
        # The cache holds code, so a folder in a shared place must be our own.
        try:
            shared = Path(tempfile.gettempdir(), f"passivegrasp-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
        except OSError:
            return
        if shared.lstat().st_uid == os.getuid():
            yield shared
