"""Where compiled code is kept: in folders named after its source, so that it cannot go stale."""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numba
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from (arrayloc[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_root() -> Path:
    """numba's own index does not tell code that checks bounds from code that does not."""
    root = Path(os.environ.get("ARRAYLOC_CACHE") or user_cache_path("arrayloc"))
    return root / "bounds-checked" if numba.config.BOUNDSCHECK else root


@contextmanager
def caching_in(module: str) -> Iterator[bool]:
    """Point a cache that numba opens at this module's folder. Gives whether that can be written.

    numba checks only a kernel's own file for changes, so the folder is named after its callees' too. Where it
    cannot write, numba would turn to the source's own folder, which has no such name.
    """
    folder = _writable_for(cache_root() / fingerprint(module))
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _writable_for(folder: Path) -> Path | None:
    """numba reads no cache that it cannot write, so a filled one that is read-only is copied for this run."""
    if _is_writable(folder):
        return folder
    with suppress(OSError):
        if files := list(folder.glob("*/*.nb[ic]")):
            copy = Path(tempfile.mkdtemp(prefix="arrayloc-"))
            atexit.register(shutil.rmtree, copy, ignore_errors=True)
            for file in files:
                (copy / file.parent.name).mkdir(exist_ok=True)
                shutil.copyfile(file, copy / file.relative_to(folder))
            return copy
    warn_uncached()
    return None


def _is_writable(folder: Path) -> bool:
    """Not by `tempfile`, which on Windows tries name after name in a folder that refuses them all."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (trial := folder / uuid.uuid4().hex).touch()
        trial.unlink()
    except OSError:
        return False
    return True


@cache
def warn_uncached() -> None:
    cause = f"Set ARRAYLOC_CACHE to a folder that can be written and read back, in place of {cache_root()}."
    warnings.warn(f"arrayloc cannot keep its compiled code, so every run compiles it. {cause}", stacklevel=1)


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
    """Digest of numba's version, a module and all of arrayloc that it imports, however indirectly."""
    seen: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen.add(name)
            waiting += _imported_by(name)
    return hashlib.sha256("".join([numba.__version__, *map(_source, sorted(seen))]).encode()).hexdigest()[:16]
