"""Compile kernels with Numba, and keep the machine code in a folder that the user can write to."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

_config: Any = numba.config  # Numba's type hints lack the settings and options that are used here
_njit: Any = numba.njit
_register_jitable: Any = numba.extending.register_jitable
_caching: Any = caching

_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # only kernels call these functions

# An import at the top level of a module: `from a.b import c, d`, with or without brackets, or `import a.b`.
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*|.*)|import ([\w.]+))", re.MULTILINE)


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It may allocate, releases the GIL, and is cached."""
    dispatcher = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not _config.DISABLE_JIT and _Locator.from_function(function, function.__code__.co_filename):
        dispatcher._cache = _Cache(function)
    return dispatcher


def helper(function: Function) -> Function:
    """Compile a kernel that only other kernels call, and that may allocate."""
    return _inner(function)


def kernel(function: Function) -> Function:
    """Compile a kernel that only other kernels call. It cannot allocate, so it counts no references."""
    return _inner(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small kernel into its callers, where passing its arrays would cost as much as its work."""
    return _inner(function, _nrt=False, forceinline=True)


def shared(function: Function) -> Function:
    """Let kernels call a small function that stays plain Python for other callers."""
    return _register_jitable(error_model="numpy", _nrt=False, **_NO_WRAPPERS)(function)


def _inner(function: Any, **options: bool) -> Any:
    dispatcher = _njit(error_model="numpy", **options, **_NO_WRAPPERS)(function)
    if resolve := getattr(dispatcher, "get_call_template", None):
        # Numba would compile the kernel anew for every constant that is passed to it.
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def interruptibly(call: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel that returns arrays. Numba wraps a Ctrl-C that meets their conversion; unwrap it."""
    try:
        return call(*arguments)
    except SystemError as error:
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        raise cause or error from None


@contextmanager
def announcing(what: str = "the solver", duration: str = "half a minute") -> Iterator[None]:
    """Say so on stderr if anything in this block has to be compiled."""
    notice = f"passivegrasp: compiling {what} for this machine. This takes about {duration}, once."
    with event.install_listener("numba:compile", _Announcer(notice)):
        yield


class _Announcer(event.Listener):
    def __init__(self, notice: str) -> None:
        self.notice, self.said = notice, False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            print(self.notice, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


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
    found, waiting = {Path(__file__)}, [module]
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
