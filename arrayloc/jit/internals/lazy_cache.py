"""numba's disk cache, opened when first needed. Without it, or where it is damaged, kernels compile."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

from arrayloc.jit.cache import caching_in, warn_uncached


class LazyCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._failed_in: Any = None  # the context of a load that failed
        self.wait: Callable[[], None] | None = None  # for another process that is compiling it

    @property
    def is_waiting_to_be_filled(self) -> bool:
        """Whether it works, but is empty and has nobody filling it."""
        return bool(
            self.wait is None and self._files and not Path(self._files._cache_file._index_path).exists()
        )

    @cached_property
    def _files(self) -> Any:
        with caching_in(self._function.__module__) as is_writable:
            return FunctionCache(self._function) if is_writable else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's public method first imports all that it can compile, a fifth of a short run. Code that is
        # compiled already needs only the runtime.
        rtsys.initialize(context)
        if self.wait:
            self.wait()
        try:
            found = self._files and self._files._load_overload(signature, context)
        except Exception:  # a damaged pickle may raise anything
            self._failed_in = context
            with suppress(OSError):
                self._files.flush()
            return None
        # Two runs that compile at once can leave an index that points to other types' code.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files:
            with suppress(OSError):  # a full disk
                self._files.save_overload(signature, compiled)
        # Saving mends damage. A load that fails even now will fail on every run.
        if self._failed_in is not None and not self.load_overload(signature, self._failed_in):
            warn_uncached()
