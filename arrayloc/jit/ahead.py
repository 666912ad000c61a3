"""Compiling in a second process, which hands its code over through the cache."""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from arrayloc.jit.compiled import USES_INTERNALS

# An entry, and arguments of the types that it will be given.
Call = tuple[Callable[..., Any], tuple[Any, ...]]


def can_share_work_on(entry: Any) -> bool:
    """Whether it has yet to be compiled, and another process could do that."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # not a program that embeds it
    return is_python and USES_INTERNALS and not entry.overloads and entry._cache.is_waiting_to_be_filled


def compile_side_by_side(here: Sequence[Call], elsewhere: Sequence[Call]) -> None:
    """Returns when those `here` are done. A call of one of the others waits for it.

    If the other process fails, they are compiled here when they are called.
    """
    with suppress(OSError):
        _start(elsewhere)
    for entry, signature in map(_typed, here):
        entry.compile(signature)


def _typed(call: Call) -> tuple[Any, tuple[Any, ...]]:
    entry: Any = call[0]
    return entry, tuple(map(entry.typeof_pyval, call[1]))


def _start(calls: Sequence[Call]) -> None:
    other = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )
    atexit.register(_stop, other)
    assert other.stdin is not None
    with other.stdin:
        pickle.dump(
            [(each.__module__, each.__name__, types) for each, types in map(_typed, calls)], other.stdin
        )
    finished: set[str] = set()
    for entry, _ in map(_typed, calls):
        entry._cache.wait = partial(_wait_for, entry.__name__, other, finished)


def _wait_for(name: str, other: "subprocess.Popen[bytes]", finished: set[str]) -> None:
    """numba's lock lets only one thread in."""
    assert other.stdout is not None
    while name not in finished and (line := other.stdout.readline()):
        finished.add(line.decode(errors="replace").strip())


def _stop(other: "subprocess.Popen[bytes]") -> None:
    with other:
        other.kill()


if __name__ == "__main__":
    gc.disable()  # this process is short, and would find little to free
    for module, name, signature in pickle.load(sys.stdin.buffer):
        getattr(import_module(module), name).compile(signature)
        print(name, flush=True)
