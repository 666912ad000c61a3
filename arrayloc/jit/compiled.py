"""The decorators that compile kernels, with a disk cache that cannot go stale."""

import hashlib
import logging
import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from platformdirs import user_cache_path

_UNSUITED = f"numba {numba.__version__} works differently from the versions that arrayloc was tested with"
_REMEDY = "Install arrayloc again, so that pip chooses a numba that suits it."
try:
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.runtime import rtsys
    from numba.core.types.misc import unliteral

    from arrayloc.jit.front_end import PlainLoops, remembering_operators
    from arrayloc.jit.linking import linking_once
except ImportError as error:
    raise ImportError(f"{_UNSUITED} ({error}). {_REMEDY}") from None

Function = TypeVar("Function", bound=Callable[..., Any])

PLAIN = bool(numba.config.DISABLE_JIT)  # kernels run as Python, for a debugger

COMPILING = logging.getLogger("arrayloc.compiling")

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from (arrayloc[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Not "nnan" or "ninf": missing values are NaN inside kernels too.
_FAST_MATH = {"contract", "arcp", "nsz"}


def entry(function: Function) -> Function:
    """Compile a function over scalars and plain arrays that Python calls. It releases the GIL."""
    return np.errstate(all="ignore")(function) if PLAIN else _compile(function)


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


def either(function: Function) -> Function:
    """For a formula that kernels apply to numbers, and Python to arrays."""
    return register_jitable(function)


def _compile(function: Function, **options: Any) -> Function:
    if PLAIN:
        return function
    options.setdefault("_nrt", True)  # or it is inherited from whichever caller is compiled first
    options.update(nogil=True, error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True)
    dispatcher: Any = numba.njit(pipeline_class=PlainLoops, **options)(function)
    if not (hasattr(dispatcher, "_cache") and hasattr(dispatcher, "get_call_template")):
        raise ImportError(f"{_UNSUITED}. {_REMEDY}")
    if not options.get("no_cpython_wrapper"):
        # numba checks only the kernel's own file for changes, so the folder is named after its callees' too.
        dispatcher._cache = _Cache(function, cache_root() / fingerprint(function.__module__))
    # Or each constant that a caller passes would have the function compiled again.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, names: template_for(list(map(unliteral, args)), names)
    compile_for = dispatcher._compiler.compile

    def compile_lightly(*signature: Any) -> Any:
        COMPILING.info("compiling %s", function.__name__)
        with linking_once(dispatcher.targetctx), remembering_operators():
            return compile_for(*signature)

    dispatcher._compiler.compile = compile_lightly
    return dispatcher


@cache
def _warn_uncached() -> None:
    cause = f"Either {cache_root()} cannot be written (set ARRAYLOC_CACHE), or {_UNSUITED}."
    warnings.warn(f"arrayloc cannot keep its compiled code, so every run compiles it. {cause}", stacklevel=1)


class _Cache(NullCache):
    """numba's disk cache, opened when first needed. Without it, or where it is damaged, kernels compile."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder
        self._failed_in: Any = None  # the context of a load that failed
        self.wait: Callable[[], None] | None = None  # for another process that is compiling it

    @property
    def is_waiting_to_be_filled(self) -> bool:
        """Whether it works, but is empty and has nobody filling it."""
        index = getattr(getattr(self._files, "_cache_file", None), "_index_path", None)
        return self.wait is None and index is not None and not Path(index).exists()

    @cached_property
    def _files(self) -> Any:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            files = FunctionCache(self._function)
            # Where it cannot write numba turns to the source's own folder, which has no digest.
            if Path(files.cache_path).resolve().is_relative_to(self._folder.resolve()):
                return files
        except (OSError, RuntimeError, AttributeError, TypeError):
            pass
        finally:
            numba.config.CACHE_DIR = previous
        _warn_uncached()
        return NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's public method first imports all that it can compile, a fifth of a short run. Code that is
        # compiled already needs only the runtime.
        rtsys.initialize(context)
        if self.wait:
            self.wait()
        load = getattr(self._files, "_load_overload", self._files.load_overload)
        try:
            found = load(signature, context)
        except Exception:  # a damaged pickle may raise anything
            self._failed_in = context
            with suppress(OSError):
                self._files.flush()
            return None
        # Two runs that compile at once can leave an index that points to other types' code.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk
            self._files.save_overload(signature, compiled)
        # Saving mends damage. A load that fails even now will fail on every run.
        if self._failed_in is not None and not self.load_overload(signature, self._failed_in):
            _warn_uncached()


def cache_root() -> Path:
    """numba's own index does not tell code that checks bounds from code that does not."""
    root = Path(os.environ.get("ARRAYLOC_CACHE") or user_cache_path("arrayloc"))
    return root / "bounds-checked" if numba.config.BOUNDSCHECK else root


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
