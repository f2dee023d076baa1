"""Compile kernels with Numba, and keep the machine code in a folder that the user can write to."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_config: Any = numba.config  # Numba's type hints lack the settings and options that are used here
_njit: Any = numba.njit


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It may allocate, releases the GIL, and is cached."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    configured = _config.CACHE_DIR
    _config.CACHE_DIR = str(folder)  # read once, here; other packages keep their own setting
    try:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return _njit(cache=folder is not None, **options)(function)
    finally:
        _config.CACHE_DIR = configured


def helper(function: Function) -> Function:
    """Compile a kernel that only other kernels call, and that may allocate."""
    return _inner(function)


def kernel(function: Function) -> Function:
    """Compile a kernel that only other kernels call. It cannot allocate, so it counts no references."""
    return _inner(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small kernel into its callers, where passing its arrays would cost as much as its work."""
    return _inner(function, _nrt=False, forceinline=True)


def _inner(function: Any, **options: bool) -> Any:
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = _njit(error_model="numpy", **options)(function)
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


@cache
def _cache_folder(sources: Path) -> Path | None:
    # Numba notices a change to a kernel's own file, but not to those that it calls into.
    files = [*sorted(sources.glob("*.py")), Path(__file__), Path(__file__).with_name("tables.py")]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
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
