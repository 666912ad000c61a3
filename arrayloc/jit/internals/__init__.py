"""All that leans on numba's internals. It is imported only with the versions that were tested."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
from numba.core.types.misc import unliteral
from numba.core.typing.templates import _OverloadFunctionTemplate

from arrayloc.jit.internals.front_end import PlainLoops, remembering_operators
from arrayloc.jit.internals.lazy_cache import LazyCache
from arrayloc.jit.internals.linking import linking_once

_IS_COMPILING = ContextVar("is_compiling", default=False)
_OVERLOADS: dict[type, dict[Any, Any]] = {}
_SUBROUTINES: dict[Any, Any] = {}


def dispatcher_of(
    function: Callable[..., Any], is_entry: bool, counts_references: bool, options: dict[str, Any]
) -> Any:
    # `_nrt` is always given, or it is inherited from whichever caller is compiled first.
    unwrapped = {"no_cpython_wrapper": not is_entry, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=PlainLoops, _nrt=counts_references, **unwrapped, **options)(
        function
    )
    if is_entry:
        dispatcher._cache = LazyCache(function)
    # Or each constant that a caller passes would have the function compiled again.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, names: template_for(list(map(unliteral, args)), names)
    compile_for = dispatcher._compiler.compile

    def compile_lightly(*signature: Any) -> Any:
        """numba holds its one lock here, so no other function is compiled until the changes are undone."""
        if _IS_COMPILING.get():
            return compile_for(*signature)
        context, outermost = dispatcher.targetctx, _IS_COMPILING.set(True)
        try:
            with _own_library_code(context), linking_once(context), remembering_operators():
                return compile_for(*signature)
        finally:
            _IS_COMPILING.reset(outermost)

    dispatcher._compiler.compile = compile_lightly
    return dispatcher


@contextmanager
def _own_library_code(context: Any) -> Iterator[None]:
    """numba compiles its versions of `numpy.zeros` and the like once, for every caller in the process.

    Ours are made in our own way, so they are kept apart from those that the user's functions get.
    """
    template: Any = _OverloadFunctionTemplate
    usual, subroutines = template._get_impl, context.cached_internal_func

    def from_our_own(overload: Any, *call: Any) -> Any:
        before = vars(overload).get("_impl_cache")
        overload._impl_cache = _OVERLOADS.setdefault(type(overload), {})
        try:
            return usual(overload, *call)
        finally:
            if before is None:
                del overload._impl_cache

    def exchange_subroutines() -> None:
        """In place, as each copy of the context has this same dictionary."""
        in_use = dict(subroutines)
        subroutines.clear()
        subroutines.update(_SUBROUTINES)
        _SUBROUTINES.clear()
        _SUBROUTINES.update(in_use)

    template._get_impl = from_our_own
    exchange_subroutines()
    try:
        yield
    finally:
        exchange_subroutines()
        template._get_impl = usual
