"""The decorators that compile kernels, through numba's public API or, where that was tested, more quickly."""

import logging
import platform
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from arrayloc.jit.cache import caching_in

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

PLAIN = bool(numba.config.DISABLE_JIT)  # kernels run as Python, for a debugger
# Add a version only after the tests have passed with it.
TESTED_VERSIONS = ("0.67.0", "0.68.1")
USES_INTERNALS = (
    not PLAIN and numba.__version__ in TESTED_VERSIONS and platform.machine().lower() in ("x86_64", "amd64")
)

# Not "nnan" or "ninf": missing values are NaN inside kernels too.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def entry(function: Function) -> Function:
    """Compile a function over scalars and plain arrays that Python calls. It releases the GIL."""
    return np.errstate(all="ignore")(function) if PLAIN else _compile(function, is_entry=True)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code may call, which makes it quicker to compile."""
    return _compile(function)


def hot(function: Function) -> Function:
    """As `kernel`, but arrays' references are not counted, which in an inner loop takes a third of the time.

    So the function may neither make an array, nor return one, nor call a function that returns one.
    """
    return _compile(function, counts_references=False)


def inlined(function: Function) -> Function:
    """As `hot`, for a small function that belongs inside its callers' loops."""
    return _compile(function, counts_references=False, forceinline=True)


def jitable(function: Function) -> Function:
    """For a formula that kernels apply to numbers, and Python to arrays."""
    return register_jitable(function)


def shared(named_tuple: Class) -> Class:
    """Kernels may read this tuple's fields by name. They may neither make one nor return one."""
    if USES_INTERNALS:
        from arrayloc.jit.internals.by_address import pass_by_address

        pass_by_address(named_tuple)
    return named_tuple


def _compile(function: Any, is_entry: bool = False, counts_references: bool = True, **options: Any) -> Any:
    if PLAIN:
        return function
    if USES_INTERNALS:
        from arrayloc.jit.internals import dispatcher_of

        return dispatcher_of(function, is_entry, counts_references, _OPTIONS | options)
    if not is_entry:
        return numba.njit(**_OPTIONS, **options)(function)
    with caching_in(function.__module__) as is_writable:
        return numba.njit(cache=is_writable, **_OPTIONS)(function)


class _CompileLog(event.Listener):
    """Lets a command say why it is slow to start."""

    def on_start(self, compiling: Any) -> None:
        function = compiling.data["dispatcher"].py_func
        if (function.__module__ or "").startswith("arrayloc."):
            logging.getLogger("arrayloc.compiling").info("compiling %s", function.__name__)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileLog())
