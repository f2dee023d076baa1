"""Keep the machine code of kernels in a folder that the user can write to."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_config: Any = numba.config  # Numba's type hints lack the settings and classes that are used here
_caching: Any = caching

# An import at the top level of a module: `from a.b import c, d`, with or without brackets, or `import a.b`.
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)


def keep_code(dispatcher: Any) -> None:
    """Let a kernel load and store its machine code, if any folder can hold that."""
    if _config.DISABLE_JIT:
        return
    function = dispatcher.py_func
    if _Locator.from_function(function, function.__code__.co_filename):
        dispatcher._cache = _Cache(function)


class _Locator(_caching._CacheLocator):
    """Names a kernel's folder after the text of its module and of the project modules that this imports.

    Numba's own locators notice a change to a kernel's file, but not to the files that it calls into. They
    also go by path and date, so that each reinstallation of the same code would compile it again.
    """

    def __init__(self, folder: Path, file: str) -> None:
        self._folder, self._py_file = folder, file

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator | None":
        if not os.path.isfile(file):
            return None
        top = Path(file).parents[function.__module__.count(".") + (Path(file).stem == "__init__")]
        folder = _cache_folder(_digest(Path(file), top))
        return cls(folder, file) if folder else None

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "0"


class _CacheImplementation(_caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(_caching.FunctionCache):
    _impl_class = _CacheImplementation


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
