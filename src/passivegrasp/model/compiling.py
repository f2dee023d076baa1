"""The decorators that compile kernels with Numba, and the notice that they are compiling."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from numba.core import event

from passivegrasp.model.code_cache import keep_code
from passivegrasp.model.linking import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # Numba's type hints lack the options that are used here
_register_jitable: Any = numba.extending.register_jitable

_INNER = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": InnerCompiler,
    "forceinline": False,  # or it is inherited from whichever caller is compiled first
}


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It may allocate, releases the GIL, and is cached."""
    dispatcher = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    keep_code(dispatcher)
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
    """Let kernels call a small function that stays plain Python for other callers.

    A module that must load without Numba cannot use this; its callers wrap the function with `kernel`.
    """
    return _register_jitable(_nrt=False, **_INNER)(function)


def _inner(function: Any, **options: bool) -> Any:
    dispatcher = _njit(**_INNER | options)(function)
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
def announcing(what: str, duration: str) -> Iterator[None]:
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
