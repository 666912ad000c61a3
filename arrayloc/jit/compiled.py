"""The decorators that compile kernels, with a disk cache that cannot go stale."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (arrayloc[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Not "nnan" or "ninf": missing values are NaN inside kernels too.
_FAST_MATH = {"contract", "arcp", "nsz"}


def entry(function: Function) -> Function:
    """Compile a function over scalars and plain arrays that Python calls. It releases the GIL."""
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code may call, which makes it quicker to compile."""
    return _compile(function, no_cpython_wrapper=True)


def hot(function: Function) -> Function:
    """As `kernel`, but arrays' references are not counted, which in an inner loop takes a third of the time.

    So the function may neither make an array, nor return one, nor call a function that returns one.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """As `hot`, for a small function that belongs inside its callers' loops."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def merged(function: Function) -> Function:
    """For a step with one caller, as part of which it is compiled.

    A kernel is compiled again with all that it calls, so each level of calls adds seconds to the first run.
    """
    return numba.njit(inline="always")(function)


def _compile(function: Function, **options: Any) -> Function:
    options.setdefault("_nrt", True)  # or it is inherited from whichever caller is compiled first
    options.update(nogil=True, error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True)
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # as it is with NUMBA_DISABLE_JIT
        # numba checks only the kernel's own file for changes, so the folder is named after its callees' too.
        dispatcher._cache = _Cache(function, cache_root() / fingerprint(function.__module__))
        # Or each constant that a caller passes would have the function compiled again.
        template_for = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, names: template_for(list(map(unliteral, args)), names)
    return dispatcher


class _Cache(NullCache):
    """numba's disk cache, opened when first needed. Without it, or where it is damaged, kernels compile."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder

    @cached_property
    def _files(self) -> Any:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            files = FunctionCache(self._function)
        except (OSError, RuntimeError):
            return NullCache()
        finally:
            numba.config.CACHE_DIR = previous
        # Where it cannot write numba turns to the source's own folder, which has no digest.
        return (
            files if Path(files.cache_path).resolve().is_relative_to(self._folder.resolve()) else NullCache()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's public method first imports all that it can compile, a fifth of a short run. Code that is
        # compiled already needs only the runtime.
        rtsys.initialize(context)
        load = getattr(self._files, "_load_overload", self._files.load_overload)
        try:
            found = load(signature, context)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self._files.flush()
            return None
        # Two runs that compile at once can leave an index that points to other types' code.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk
            self._files.save_overload(signature, compiled)


def cache_root() -> Path:
    return Path(os.environ.get("ARRAYLOC_CACHE") or user_cache_path("arrayloc"))


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return files[0].read_text(encoding="utf-8") if files else ""


@cache
def _imported_by(module: str) -> list[str]:
    """Some of these are no modules, and so have no source."""
    found = _IMPORT.findall(_source(module))
    return [
        name
        for parent, members in found
        for name in (parent, *(f"{parent}.{word}" for word in re.findall(r"\w+", members)))
    ]


@cache
def fingerprint(module: str) -> str:
    """Digest of a module's source and that of every arrayloc module that it imports, however indirectly."""
    seen: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen.add(name)
            waiting += _imported_by(name)
    return hashlib.sha256("".join(map(_source, sorted(seen))).encode()).hexdigest()[:16]
